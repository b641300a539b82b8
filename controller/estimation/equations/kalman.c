/* The covariance's part of a Kalman filter; kalman.py states the equations. Every inner loop runs
 * along a row of the symmetric n x n covariance, which the compiler can vectorise.
 * A sparse matrix is its `count` entries, and their places as (row, column) pairs, row by row. */
#include <string.h>

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("O3")
#endif

static inline void add(int n, double *restrict to, const double *restrict from, double scale) {
    for (int k = 0; k < n; k++) to[k] += scale * from[k];
}

/* `entries` are those of F - I. */
void kalman_predict(int n, int count, const int places[][2], double *covariance,
                    const double *entries, const double *noise) {
    double(*P)[n] = (double(*)[n])covariance, half[n][n], whole[n][n];
    memcpy(half, P, sizeof half);
    for (int e = 0; e < count; e++) add(n, half[places[e][0]], P[places[e][1]], entries[e]);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) P[i][j] = half[j][i];
    memcpy(whole, P, sizeof whole);
    for (int e = 0; e < count; e++) add(n, whole[places[e][0]], P[places[e][1]], entries[e]);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < i; j++) P[i][j] = P[j][i] = (whole[i][j] + whole[j][i]) / 2;
        P[i][i] = whole[i][i] + noise[i];
    }
}

/* `entries` are those of H. */
void kalman_update(int n, int count, const int places[][2], double *covariance,
                   const double *entries, const double *innovation, const double *variance,
                   const double *trust, double *correction) {
    double(*P)[n] = (double(*)[n])covariance, spread[n];
    memset(correction, 0, sizeof spread);
    for (int first = 0, end = 0; first < count; first = end) {
        int row = places[first][0];
        while (end < count && places[end][0] == row) end++;
        memset(spread, 0, sizeof spread);
        for (int e = first; e < end; e++) add(n, spread, P[places[e][1]], entries[e]);
        double total = variance[row], miss = innovation[row];
        for (int e = first; e < end; e++) {
            total += entries[e] * spread[places[e][1]];
            miss -= entries[e] * correction[places[e][1]];
        }
        double scale = *trust / total;
        add(n, correction, spread, scale * miss);
        for (int i = 0; i < n; i++) add(n, P[i], spread, -scale * spread[i]);
    }
}
