import numpy as np
import pytest

from seistools.models.depth_model import DepthModel
from seistools.models.layered_model import Layer, LayeredModel, Nodes
from seistools.traveltime.eikonal import EikonalSolver
from seistools.traveltime.rays import trace_rays
from seistools.traveltime.reflection import ReflectionSolver

GRADIENT = DepthModel([0, 100], [4, 10])


def grid(step, **lengths):
    return {name: np.arange(0, length + step / 2, step) for name, length in lengths.items()}


def gradient_time_s(points, source):
    squared = sum((along - at) ** 2 for along, at in zip(points, source, strict=True))
    return np.arccosh(1 + 0.06**2 * squared / (2 * (4 + 0.06 * points[-1]) * (4 + 0.06 * source[-1]))) / 0.06


def gradient_errors_s(axes, source):
    nodes = np.meshgrid(*axes.values(), indexing="ij")
    field = EikonalSolver(4 + 0.06 * nodes[0], axes).from_point(source)
    return field.times_s - gradient_time_s(nodes[::-1], source)


@pytest.mark.parametrize("source", [(105, 0), (105.1, 0), (104.125, 0.125), (106.2, 0.24), (104.93, 4.07)])
def test_gradient_within_the_targets_for_any_source(source):
    errors_s = gradient_errors_s(grid(0.25, z=60, x=210), source)
    assert np.abs(errors_s).max() < 1e-4 and np.sqrt(np.mean(errors_s**2)) < 2e-5


@pytest.mark.parametrize("source", [(105, 0), (104.3, 0.7)])
def test_error_falls_at_second_order(source):
    rms = [
        np.sqrt(np.mean(gradient_errors_s(grid(step, z=60, x=210), source) ** 2)) for step in (1, 0.5, 0.25)
    ]
    assert np.log2(rms[0] / rms[1]) > 1.8 and np.log2(rms[1] / rms[2]) > 1.8


def test_gradient_in_3d_with_unequal_steps():
    axes = grid(0.5, z=30) | grid(1, y=40) | grid(0.8, x=48)
    assert np.abs(gradient_errors_s(axes, (20.1, 13.3, 2.2))).max() < 4e-4


def test_uniform_medium_is_exact_between_nodes_and_beside_the_source():
    axes, source = grid(2, z=20, x=40), (10.7, 3.1)
    points = np.array([[10.7, 3.1], [10.8, 3.0], [39.9, 20], [0, 0]])
    times_s = EikonalSolver(np.full((11, 21), 5.0), axes).from_point(source).at(points)
    np.testing.assert_allclose(times_s, np.linalg.norm(points - source, axis=1) / 5, atol=1e-5)


@pytest.mark.parametrize("moho_km", [30, 30.06, 30.125, 30.2])
def test_head_waves(moho_km):
    model = DepthModel([0, 10, 10, moho_km, moho_km], [5, 5, 6.5, 6.5, 8])
    offsets_km = np.array([10, 100, 200, 280])
    delay = lambda v, below: 2 * np.sqrt(v**-2 - below**-2)  # noqa: E731
    mantle_s = 10 * delay(5, 8) + (moho_km - 10) * delay(6.5, 8)
    expected_s = np.min(
        [offsets_km / 5, offsets_km / 6.5 + 10 * delay(5, 6.5), offsets_km / 8 + mantle_s], axis=0
    )
    for step in (0.25, 0.1):
        field = EikonalSolver.for_model(model, grid(step, z=35, x=285)).from_point((0.1, 0))
        errors_s = field.at(np.column_stack([offsets_km + 0.1, np.zeros(4)])) - expected_s
        assert np.abs(errors_s).max() < 0.08 * step  # first order at a step: 20 ms at 0.25 km


def test_sharp_contrasts_stay_between_the_bounds():
    axes = grid(0.1, z=10, x=10)
    velocity = np.kron(np.random.default_rng(0).choice([0.3, 8.0], (34, 34)), np.ones((3, 3)))[:101, :101]
    times_s = EikonalSolver(velocity, axes).from_point((5.03, 4.96)).times_s
    distance_km = np.hypot(axes["x"] - 5.03, axes["z"][:, None] - 4.96)
    assert (times_s >= 0.999 * distance_km / 8).all() and (times_s <= 1.001 * distance_km / 0.3).all()
    assert max(np.abs(np.diff(times_s, axis=axis)).max() for axis in (0, 1)) < 1.2 * 0.1 / 0.3


def test_reciprocity_in_marmousi(data):
    velocity = np.loadtxt(data / "marmousi" / "marmhard.dat").reshape(384, 122).T / 1000
    solver = EikonalSolver(velocity, {"z": np.arange(122) * 0.024, "x": np.arange(384) * 0.024})
    points = np.random.default_rng(0).uniform(0, (9.19, 2.9), (30, 2))
    points[:10, 1] = 0
    times_s = np.array([solver.from_point(point).at(points) for point in points])
    mismatch_s = times_s - times_s.T
    assert np.abs(mismatch_s).max() < 0.012 and mismatch_s.std() < 0.003  # one cell takes 4 to 16 ms


def test_a_field_moved_along_a_flat_model():
    axes = grid(0.25, z=60, x=120)
    moved = EikonalSolver.for_model(GRADIENT, axes).from_point((0, 2.1)).moved_to((70.1, 2.1))
    assert np.abs(moved.times_s - gradient_time_s((axes["x"], axes["z"][:, None]), (70.1, 2.1))).max() < 2e-4


def test_a_coarser_grid_is_used_only_where_it_loses_nothing():
    axes = grid(0.25, z=60, x=210)
    fine = EikonalSolver.for_model(GRADIENT, axes)
    assert fine.coarsened().lattice.shape == (61, 211)
    for source in ((105, 0), (104.3, 0.4)):
        times_s = fine.coarsened().from_point(source).on(fine.lattice).times_s
        assert np.abs(times_s - gradient_time_s((axes["x"], axes["z"][:, None]), source)).max() < 1e-3
    stepped = EikonalSolver.for_model(DepthModel([0, 20, 20], [6, 6, 6.1]), axes)
    assert stepped.coarsened() is stepped


@pytest.mark.parametrize("receiver", [(100, 0), (60, 80, 0)])
def test_rays_in_a_gradient_are_circles(receiver):
    axes = grid(0.5, z=30, x=100) if len(receiver) == 2 else grid(1, z=30, y=80, x=60)
    (ray,) = trace_rays(EikonalSolver.for_model(GRADIENT, axes).from_point([0] * len(receiver)), [receiver])
    np.testing.assert_allclose([ray[0], ray[-1]], [np.zeros(len(receiver)), receiver], atol=1e-9)
    centre = np.append(np.array(receiver[:-1]) / 2, -4 / 0.06)
    np.testing.assert_allclose(np.linalg.norm(ray - centre, axis=1), np.linalg.norm(centre), atol=0.03)


def test_no_ray_and_no_time_behind_a_wall():
    velocity = np.full((21, 21), 5.0)
    velocity[:, 10] = 0
    field = EikonalSolver(velocity, grid(1, z=20, x=20)).from_point((2, 2))
    assert field.at([[9, 2], [15, 5]]) == pytest.approx([7 / 5, np.inf])
    assert trace_rays(field, [[15, 5]]) == [None]


@pytest.mark.parametrize("dip_deg", [0, 10, 20])
def test_reflection_off_a_plane_is_the_mirror_image(dip_deg):
    slope = np.tan(np.radians(dip_deg))
    plane = Nodes.of([0, 90], [45.1, 45.1 - 90 * slope])
    model = LayeredModel([Layer(Nodes.of(0, 0), Nodes.of(0, 6)), Layer(plane, Nodes.of(0, 8))])
    normal, source = np.array([slope, 1]) / np.hypot(slope, 1), np.array([20.1, 0])
    mirrored = source + 2 * normal * (normal @ ([0, 45.1] - source))
    receivers = np.column_stack([np.arange(1.0, 80, 2), np.zeros(40)])
    times_s = ReflectionSolver(model, 1, grid(0.25, z=50, x=90)).from_point(tuple(source)).at(receivers)
    np.testing.assert_allclose(times_s, np.linalg.norm(receivers - mirrored, axis=1) / 6, atol=1e-3)


def test_wide_angle_reflection_under_a_layer_is_no_head_wave():
    model = DepthModel([0, 15, 15, 30, 30], [6, 6, 6.8, 6.8, 8])
    sines = np.linspace(0, 0.99 / 6.8, 20)[:, None] * [6, 6.8]
    offsets_km = np.sum(30 * sines / np.sqrt(1 - sines**2), axis=1)
    expected_s = np.sum(30 / np.array([6, 6.8]) / np.sqrt(1 - sines**2), axis=1)
    field = ReflectionSolver(model, 2, grid(0.25, z=32, x=270)).from_point((0, 0))
    np.testing.assert_allclose(field.at(np.column_stack([offsets_km, np.zeros(20)])), expected_s, atol=0.008)
