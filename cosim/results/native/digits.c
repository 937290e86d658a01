/* Rows of doubles as CSV text, to twelve significant digits, many times faster than printf. */
#include <math.h>
#include <string.h>

#include "results.h"

enum { DIGITS = 12, EXACT = 22 };

static const double tens[EXACT + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                       1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                       1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static double times_ten_to(double x, int power) {
    for (; power > EXACT; power -= EXACT) x *= tens[EXACT];
    for (; power < -EXACT; power += EXACT) x /= tens[EXACT];
    return power < 0 ? x / tens[-power] : x * tens[power];
}

static char *put(char *out, const char *text, int length) {
    memcpy(out, text, (size_t)length);
    return out + length;
}

static char *put_number(char *out, double x) {
    if (x == 0) return put(out, "0", 1);
    if (!isfinite(x)) return put(out, "nan", 3);
    if (x < 0) *out++ = '-', x = -x;

    int binary;
    frexp(x, &binary);
    int exponent = (int)((binary - 1) * 0.30102999566398120 + 1000) - 1000; /* Right, or one short. */
    double scaled = times_ten_to(x, DIGITS - 1 - exponent) + 0.5;
    if (scaled >= tens[DIGITS]) scaled = times_ten_to(x, DIGITS - 1 - ++exponent) + 0.5;

    char digits[DIGITS];
    uint32_t high = (uint32_t)((uint64_t)scaled / 1000000), low = (uint32_t)((uint64_t)scaled % 1000000);
    for (int k = DIGITS / 2 - 1; k >= 0; k--, high /= 10, low /= 10)
        digits[k] = (char)('0' + high % 10), digits[k + DIGITS / 2] = (char)('0' + low % 10);
    int length = DIGITS;
    while (digits[length - 1] == '0') length--;

    if (exponent < 0 && exponent >= -5) return put(put(out, "0.0000", 1 - exponent), digits, length);
    const int positional = exponent >= 0 && exponent < DIGITS, whole = positional ? exponent + 1 : 1;
    out = put(out, digits, whole);
    if (length > whole) out = put(put(out, ".", 1), digits + whole, length - whole);
    if (positional) return out;
    out = put(out, exponent < 0 ? "e-" : "e+", 2);
    if (exponent < 0) exponent = -exponent;
    if (exponent >= 100) *out++ = (char)('0' + exponent / 100);
    *out++ = (char)('0' + exponent / 10 % 10);
    *out++ = (char)('0' + exponent % 10);
    return out;
}

/* `text` needs 20 bytes for each value. Returns how many were used. */
EXPORT int64_t format_rows(const double *values, int64_t rows, int64_t columns, char *text) {
    char *out = text;
    for (int64_t i = 0; i < rows; i++) {
        for (int64_t j = 0; j < columns; j++) {
            out = put_number(out, *values++);
            *out++ = j + 1 < columns ? ',' : '\n';
        }
    }
    return out - text;
}
