# Stations (what=stations) or events (what=events) of an island arc. The trench curves, and the slab's
# middle sinks 50 km for each degree west of it. Park & Miller's generator gives the same arc in any awk.
function random() { seed = seed * 16807 % 2147483647; return seed / 2147483647 }
function trench(latitude) { return 144 - 0.04 * (latitude - 39) ^ 2 }
BEGIN {
    seed = 20071991
    if (what == "stations") {
        print "station,latitude,longitude,elevation"
        for (i = 1; i <= 168; i++) {
            latitude = 32 + 12 * random()
            printf "S%03d,%.4f,%.4f,%d\n", i, latitude, trench(latitude) - 1.5 - 7 * random() ^ 1.6, 800 * random()
        }
    } else {
        print "event,latitude,longitude,depth"
        for (i = 1; i <= 581; i++) {
            latitude = 33 + 10 * random()
            west = 1 + 7.5 * random() ^ 1.7
            printf "%d,%.4f,%.4f,%.2f\n", i, latitude, trench(latitude) - west, 50 * west + 60 * random() - 30
        }
    }
}
