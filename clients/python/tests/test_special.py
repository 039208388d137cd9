"""The functions that MPFR lacks, held against mpmath at seeded random arguments."""

import random
from fractions import Fraction

import mpmath
import pytest
from mpmath import mp

import ludolph

DIGITS = 120
ORDER, WHOLE_ORDER = (-6, 6), range(-5, 6)

# Each call, a range or a set of whole numbers for each of its arguments, and mpmath's function.
CALLS = [
    ("polygamma({},{})", [range(9), (-20, 50)], mpmath.psi),
    ("binomial({},{})", [(-9, 9), (-9, 9)], mpmath.binomial),
    ("binomial({},{})", [(-9, 9), range(30)], mpmath.binomial),
    ("pochhammer({},{})", [(-9, 9), range(-9, 200)], mpmath.rf),
    ("zeta({},{})", [(-9, 9), (0, 9)], mpmath.zeta),
    ("polylog({},{})", [range(-4, 9), (-0.7, 0.7)], mpmath.polylog),
    ("polylog({},{})", [range(2, 9), (-50, -2)], lambda n, x: mpmath.polylog(n, x).real),
    ("polylog({},{})", [range(2, 9), (0.9, 1)], lambda n, x: mpmath.polylog(n, x).real),
    ("hyp2f1({},{},{},{})", [ORDER, ORDER, ORDER, (-0.8, 0.8)], mpmath.hyp2f1),
    ("hyp2f1({},{},{},{})", [range(-9, 0), ORDER, ORDER, (-9, 9)], mpmath.hyp2f1),
    ("hypergeom([{}],[{},{}],{})", [ORDER, ORDER, ORDER, (-200, 200)], mpmath.hyp1f2),
    ("si({})", [(-90, 90)], mpmath.si),
    ("si({})", [(-(10**6), 10**6)], mpmath.si),
    ("ci({})", [(0, 90)], mpmath.ci),
    ("ci({})", [(24_000, 10**6)], mpmath.ci),
    ("ei(-{0})*exp({0})", [(24_000, 10**6)], lambda x: mpmath.ei(-x) * mpmath.exp(x)),
    ("besselj({},{})", [ORDER, (0, 40)], mpmath.besselj),
    ("besselj({},{})", [WHOLE_ORDER, (-(10**6), -12_000)], mpmath.besselj),
    ("bessely({},{})", [ORDER, (0, 40)], mpmath.bessely),
    ("bessely({},{})", [ORDER, (12_000, 10**6)], mpmath.bessely),
    ("besseli({},{})", [ORDER, (0, 40)], mpmath.besseli),
    ("besseli({},{})", [WHOLE_ORDER, (-40, 40)], mpmath.besseli),
    ("besselk({},{})", [ORDER, (0, 40)], mpmath.besselk),
    ("besselk({},{})", [WHOLE_ORDER, (0, 40)], mpmath.besselk),
    (
        "besselk({0},{1})*exp({1})",
        [ORDER, (12_000, 10**6)],
        lambda n, x: mpmath.besselk(n, x) * mpmath.exp(x),
    ),
    ("airyai({})", [(-9000, -700)], mpmath.airyai),
    ("airybi({})", [(-30, 9)], mpmath.airybi),
    ("airybi({})", [(-9000, -700)], mpmath.airybi),
    ("lambertw({})", [(-0.36, 9)], lambda x: mpmath.lambertw(x).real),
    ("lambertw({},-1)", [(-0.36, 0)], lambda x: mpmath.lambertw(x, -1).real),
    ("khinchin", [], lambda: +mp.khinchin),
    ("glaisher", [], lambda: +mp.glaisher),
]


def argument(dice, choices, is_irrational):
    """A number as text, and as mpmath has it."""
    if isinstance(choices, range):
        whole = dice.choice(choices)
        return f"({whole})", whole
    low, high = (Fraction(str(end)) for end in choices)
    fraction = low + (high - low) * Fraction(dice.randrange(10, 1000), 1009)
    number = mp.mpf(fraction.numerator) / fraction.denominator
    if is_irrational:
        return f"({fraction}+pi/99999)", number + mp.pi / 99999
    return f"({fraction})", number


@pytest.mark.parametrize(("call", "arguments", "function"), CALLS, ids=[row[0] for row in CALLS])
def test_a_function_has_the_digits_that_mpmath_gives(shared_server, call, arguments, function):
    dice = random.Random(f"{call}{arguments}")
    with ludolph.Client(shared_server.address, token="") as client, mp.workdps(DIGITS + 450):
        for round_ in range(4 if arguments else 1):
            chosen = [argument(dice, choices, round_ % 2 == 1) for choices in arguments]
            value = call.format(*(text for text, _ in chosen))
            expected = function(*(number for _, number in chosen))
            # An exact result may lie on a digit boundary, with mpmath's a hair below it.
            scaled = int(abs(expected) * 10**DIGITS + mp.mpf(10) ** -40)
            digits = client.compute(DIGITS, value=value)
            assert int(digits.replace(".", "")) == (-scaled if expected < 0 else scaled), value
