"""Operations on samples: float32 arrays with one trace in each row."""
