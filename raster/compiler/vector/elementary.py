"""exp2, log2, pow and the trigonometric functions as short polynomials, accurate to about 1e-6."""

import math

from raster.compiler.vector.graph import Value, apply, clamp, maximum, minimum, select

# Minimax coefficients, lowest power first, of: (2^x - 1) / x on 0..1; log2(1 + x) / x on sqrt(1/2) - 1..sqrt(2) - 1;
# and, in powers of x^2, sin(x) / x on 0..pi/2 and atan(x) / x on 0..1.
_EXP2 = (0.693151312, 0.24016445, 0.0557999142, 0.00901702918, 0.00186713048)
_LOG2 = (1.44269631, -0.721367692, 0.480648692, -0.359184877, 0.295100048, -0.270976758, 0.176165004)
_SIN = (0.999999996, -0.16666658, 0.00833305106, -0.000198090753, 2.60522489e-06)
_ATAN = (0.999999417, -0.33327013, 0.198873173, -0.135121594, 0.0843537731, -0.0374426986, 0.00800680656)

_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127
_SQRT_HALF_BITS = 0x3F3504F3
_ROOT_GUESS, _ROOT_STEP = 0x5F1FFFF9, (0.703952253, 2.38924456)  # Jan Kadlec's constants, which minimise the error
# Cody-Waite range reduction: pi in three parts, the first two with so few bits that their multiples are exact.
_PI_PARTS = (3.140625, 0.0009675025939941406, 1.5099580252808664e-07)


def _polynomial(x: Value, coefficients: tuple[float, ...]) -> Value:
    result = x * coefficients[-1] + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        result = result * x + coefficient
    return result


def exp2(x: Value) -> Value:
    """The integer part goes straight into a float's exponent bits, where -127 makes zero and 128 infinity."""
    x = clamp(x, -_EXPONENT_BIAS, _EXPONENT_BIAS + 1)
    whole = apply("cell", x)
    power = apply("bits_float", (apply("truncate", whole) + _EXPONENT_BIAS) << _MANTISSA_BITS)
    return _polynomial(x - whole, (1.0, *_EXP2)) * power


def log2(x: Value) -> Value:
    """x is split into a power of two and a factor near 1, which keeps the relative error small around x = 1."""
    bits = apply("float_bits", x)
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    excess = apply("bits_float", bits - (exponent << _MANTISSA_BITS)) - 1
    return _polynomial(excess, _LOG2) * excess + apply("to_float", exponent)


def power(x: Value, y: Value) -> Value:
    result = exp2(log2(x) * y)
    return result if _is_positive(x) else select(x > 0, result, 0)


def _is_positive(x: Value) -> bool:
    return x.operation == "max" and x.arguments[1].is_constant and bool(x.arguments[1].detail > 2e-38)


def fast_inverse_root(value: Value, arguments: list[Value]) -> Value | None:
    """For `graph.rewrite`: 1 / sqrt(max(x, c)), with c > 0, by multiplications. It normalizes every lit vector.

    Halving a float's bits halves its logarithm, which is a first guess. A Newton step and then a third-order one make
    it exact but for the last bit, in a fifth of the time that a square root and a division take. The
    processors' own estimates would be faster still, but differ between them.
    """
    if value.operation != "div" or not arguments[0].is_constant or arguments[1].operation != "sqrt":
        return None
    x = arguments[1].arguments[0]
    if not (x.varies and _is_positive(x)):
        return None
    x = minimum(x, 3e38)
    root = apply("bits_float", _ROOT_GUESS - (apply("float_bits", x) >> 1))
    root = root * _ROOT_STEP[0] * (_ROOT_STEP[1] - x * root * root)
    error = 1 - x * root * root
    return (root * error * (error * 0.375 + 0.5) + root) * arguments[0]


def _reduced_sine(x: Value, half_turns: Value, odd: Value) -> Value:
    """sin(x - half_turns * pi), negated where the whole number `odd` is odd."""
    for part in _PI_PARTS:
        x = half_turns * -part + x
    sine = clamp(_polynomial(x * x, _SIN) * x, -1, 1)
    return sine * (1 - 4 * (odd * 0.5 - apply("cell", odd * 0.5)))


def sin(x: Value) -> Value:
    half_turns = apply("cell", x * (1 / math.pi) + 0.5)
    return _reduced_sine(x, half_turns, half_turns)


def cos(x: Value) -> Value:
    half_turns = apply("cell", x * (1 / math.pi))
    return _reduced_sine(x, half_turns + 0.5, half_turns + 1)


def atan2(y: Value, x: Value) -> Value:
    """The angle in the first octant, reflected into the octant of (x, y)."""
    ratio = minimum(abs(x), abs(y)) / maximum(maximum(abs(x), abs(y)), 1e-37)
    angle = _polynomial(ratio * ratio, _ATAN) * ratio
    angle = select(abs(y) > abs(x), math.pi / 2 - angle, angle)
    angle = select(x < 0, math.pi - angle, angle)
    return select(y < 0, -angle, angle)
