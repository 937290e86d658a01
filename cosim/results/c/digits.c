/* Rows of doubles as CSV text, to twelve significant digits, many times faster than printf. */
#include <math.h>
#include <string.h>

#include "results.h"

enum { DIGITS = 12, EXACT = 22 };

static const double tens[EXACT + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                       1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                       1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

#define ROW(t) t "0" t "1" t "2" t "3" t "4" t "5" t "6" t "7" t "8" t "9"
static const char pairs[] =
    ROW("0") ROW("1") ROW("2") ROW("3") ROW("4") ROW("5") ROW("6") ROW("7") ROW("8") ROW("9");

static double times_ten_to(double x, int power) {
    for (; power > EXACT; power -= EXACT) x *= tens[EXACT];
    for (; power < -EXACT; power += EXACT) x /= tens[EXACT];
    return power < 0 ? x / tens[-power] : x * tens[power];
}

static char *put(char *out, const char *text, int length) {
    memcpy(out, text, (size_t)length);
    return out + length;
}

/* A copy of fixed length is far quicker. The next text overwrites the surplus bytes. */
static char *put_digits(char *out, const char *digits, int length) {
    memcpy(out, digits, DIGITS);
    return out + length;
}

static char *put_number(char *out, double x) {
    if (x == 0) return put(out, "0", 1);
    if (!isfinite(x)) return put(out, "nan", 3);
    if (x < 0) *out++ = '-', x = -x;

    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    int binary = (int)(bits >> 52) - 1022;
    if (binary == -1022) frexp(x, &binary);
    /* This estimate of the decimal exponent is right, or 1 too low. */
    int exponent = (int)((binary - 1) * 0.30102999566398120 + 1000) - 1000;
    double scaled = times_ten_to(x, DIGITS - 1 - exponent) + 0.5;
    if (scaled >= tens[DIGITS]) scaled = times_ten_to(x, DIGITS - 1 - ++exponent) + 0.5;

    char digits[2 * DIGITS] = {0};
    const uint64_t all = (uint64_t)(int64_t)scaled;
    uint32_t high = (uint32_t)(all / 1000000), low = (uint32_t)(all % 1000000);
    for (int k = DIGITS / 2 - 2; k >= 0; k -= 2, high /= 100, low /= 100) {
        memcpy(digits + k, pairs + 2 * (high % 100), 2);
        memcpy(digits + k + DIGITS / 2, pairs + 2 * (low % 100), 2);
    }
    int length = DIGITS;
    while (digits[length - 1] == '0') length--;

    if (exponent < 0 && exponent >= -5)
        return put_digits(put_digits(out, "0.0000000000", 1 - exponent), digits, length);
    const int positional = exponent >= 0 && exponent < DIGITS,
              whole = positional ? exponent + 1 : 1;
    out = put_digits(out, digits, whole);
    if (length > whole) out = put_digits(put(out, ".", 1), digits + whole, length - whole);
    if (positional) return out;
    out = put(out, exponent < 0 ? "e-" : "e+", 2);
    if (exponent < 0) exponent = -exponent;
    if (exponent >= 100) *out++ = (char)('0' + exponent / 100);
    *out++ = (char)('0' + exponent / 10 % 10);
    *out++ = (char)('0' + exponent % 10);
    return out;
}

/* `text` needs 20 bytes for each value, and 12 more. Returns the number of bytes written. */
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
