"""How far an estimate may be out: covariances, profiles and resampling."""
