"""Covariance analyses, which say what error a scenario's data allow.

Each is a dense Kalman filter's covariance along the true path, with every bias as a state. It
shares no code with the flight filters, and it is told the time of each burn, though not its size.
"""
