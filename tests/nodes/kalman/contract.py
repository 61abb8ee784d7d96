from tests.contract.material import Case

QUICK = Case(rate=8000, seconds=1.2)

CASES = {
    "extended_kalman": Case(rate=8000, seconds=1.2, alternatives={"click_threshold": 3}),
    "denoise-kalman": Case(rate=8000, seconds=1.2, alternatives={"click_threshold": 3}),
    "particle_kalman": QUICK,
    "denoise-particle": QUICK,
}
