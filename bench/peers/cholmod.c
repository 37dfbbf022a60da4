/* Times CHOLMOD's numerical factorization of a symmetric Matrix Market file.
 *
 *     cholmod MATRIX.mtx REPEATS
 *
 * Prints one line of JSON: the best CPU seconds of a factorization and of a solve, the entries of the
 * factor, the relative residual, and the BLAS in use. The ordering is the best of all that CHOLMOD has.
 */
#define _GNU_SOURCE
#include <cholmod.h>
#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double now(void) { return (double)clock() / CLOCKS_PER_SEC; }

int main(int argc, char **argv) {
    FILE *file = argc == 3 ? fopen(argv[1], "r") : NULL;
    if (!file) {
        fprintf(stderr, "usage: cholmod MATRIX.mtx REPEATS\n");
        return 2;
    }
    cholmod_common common;
    cholmod_start(&common);
    common.nmethods = 9;
    cholmod_sparse *matrix = cholmod_read_sparse(file, &common);
    cholmod_factor *factor = cholmod_analyze(matrix, &common);
    if (!factor) return 1;

    cholmod_dense *rhs = cholmod_ones(matrix->nrow, 1, CHOLMOD_REAL, &common);
    cholmod_dense *x = NULL, *y = NULL, *e = NULL;
    double factorization = INFINITY, solve = INFINITY;
    for (int repeat = 0; repeat == 0 || repeat < atoi(argv[2]); repeat++) {
        double start = now();
        cholmod_factorize(matrix, factor, &common);
        if (common.status != CHOLMOD_OK) return 1;
        double middle = now();
        cholmod_solve2(CHOLMOD_A, factor, rhs, NULL, &x, NULL, &y, &e, &common);
        solve = fmin(solve, now() - middle);
        factorization = fmin(factorization, middle - start);
    }
    double one[2] = {1, 0}, minus_one[2] = {-1, 0}, norm = cholmod_norm_dense(rhs, 2, &common);
    cholmod_sdmult(matrix, 0, minus_one, one, x, rhs, &common);

    char *(*openblas)(void) = (char *(*)(void))dlsym(RTLD_DEFAULT, "openblas_get_config");
    printf("{\"factor\": %g, \"solve\": %g, \"entries\": %zu, \"residual\": %g, \"version\": \"%d.%d.%d\", "
           "\"openblas\": \"%s\"}\n",
           factorization, solve, factor->is_super ? factor->xsize : factor->nzmax,
           cholmod_norm_dense(rhs, 2, &common) / norm, CHOLMOD_MAIN_VERSION, CHOLMOD_SUB_VERSION,
           CHOLMOD_SUBSUB_VERSION, openblas ? openblas() : "");
    return 0;
}
