/* The Gibbs samplers that a user would write in place of foresample. loops.py builds this file once for each size:
 *
 *     cc -O3 -march=native -ffast-math -DWORK=image -DSIZE=256 -DVALUES=8 plain.c -lm
 *
 * The sizes are constants, so the compiler can unroll and vectorise. The program takes a number of sweeps, and prints the
 * nanoseconds of an update. It measures nothing while it is timed.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define CHAINS 256
#define BETA_OF_SPINS 0.3

static uint64_t seed;
static struct timespec start;
/* Each loop leaves a value here, so that the compiler must run it. */
volatile int result;

/* SplitMix64. */
static inline uint64_t next_word(void) {
    uint64_t word = (seed += 0x9e3779b97f4a7c15);
    word = 0xbf58476d1ce4e5b9 * (word ^ (word >> 30));
    word = 0x94d049bb133111eb * (word ^ (word >> 27));
    return word ^ (word >> 31);
}

static inline float next_fraction(void) { return (float)(next_word() >> 40) / (1 << 24); }

/* Memory for so many energies, each uniform between -reach and reach. */
static void *random_energies(size_t count, float reach) {
    float *numbers = malloc(count * sizeof(float));
    while (count-- > 0) numbers[count] = reach * (2 * next_fraction() - 1);
    return numbers;
}

static inline void add_row(float *restrict sums, const float *restrict row) {
    for (int value = 0; value < VALUES; value++) sums[value] += row[value];
}

/* A value with a chance in proportion to exp(-energy). */
static inline int heat_bath(const float *energies) {
    float lowest = INT32_MAX, weights[VALUES], left = 0;
    for (int value = 0; value < VALUES; value++) lowest = fminf(lowest, energies[value]);
    for (int value = 0; value < VALUES; value++) weights[value] = expf(lowest - energies[value]);
    for (int value = 0; value < VALUES; value++) left += weights[value];
    left *= next_fraction();
    for (int value = 0; value + 1 < VALUES; value++) {
        left -= weights[value];
        if (left <= 0) return value;
    }
    return VALUES - 1;
}

/* Random sites of a square torus of spins, whose side is a power of two. Each function returns its number of updates. */
double torus(long sweeps) {
    const size_t sites = (size_t)SIZE * SIZE;
    uint8_t *spins = calloc(sites, 1);
    uint32_t limits[5];
    for (int ups = 0; ups <= 4; ups++) limits[ups] = UINT32_MAX * (0.5 + 0.5 * tanh(BETA_OF_SPINS * (2 * ups - 4)));
    clock_gettime(CLOCK_MONOTONIC, &start);
    for (size_t left = sweeps * sites; left > 0; left--) {
        uint64_t word = next_word();
        size_t site = word % sites, line = site - site % SIZE;
        int ups = spins[line + (site + 1) % SIZE] + spins[line + (site - 1) % SIZE];
        ups += spins[(site + SIZE) % sites] + spins[(site - SIZE) % sites];
        spins[site] = (uint32_t)(word >> 32) < limits[ups];
    }
    result = spins[0];
    return (double)sweeps * sites;
}

/* An open square grid, row by row, whose edges share one table. */
double image(long sweeps) {
    float(*unary)[SIZE][VALUES] = random_energies((size_t)SIZE * SIZE * VALUES, 2);
    float(*table)[VALUES] = random_energies(VALUES * VALUES, 1), energies[VALUES];
    uint8_t(*labels)[SIZE] = calloc(SIZE, SIZE);
    clock_gettime(CLOCK_MONOTONIC, &start);
    for (long sweep = 0; sweep < sweeps; sweep++)
        for (int row = 0; row < SIZE; row++)
            for (int column = 0; column < SIZE; column++) {
                memcpy(energies, unary[row][column], sizeof energies);
                if (row > 0) add_row(energies, table[labels[row - 1][column]]);
                if (row < SIZE - 1) add_row(energies, table[labels[row + 1][column]]);
                if (column > 0) add_row(energies, table[labels[row][column - 1]]);
                if (column < SIZE - 1) add_row(energies, table[labels[row][column + 1]]);
                labels[row][column] = heat_bath(energies);
            }
    result = labels[0][0];
    return (double)sweeps * SIZE * SIZE;
}

/* A table for every pair of variables. All chains take a variable in turn, so that its tables stay in the cache. */
double dense(long sweeps) {
    float(*unary)[VALUES] = random_energies(SIZE * VALUES, 2), energies[VALUES];
    float(*tables)[SIZE][VALUES][VALUES] = random_energies((size_t)SIZE * SIZE * VALUES * VALUES, 0.2f);
    uint8_t(*states)[SIZE] = calloc(CHAINS, SIZE);
    clock_gettime(CLOCK_MONOTONIC, &start);
    for (long sweep = 0; sweep < sweeps; sweep++)
        for (int variable = 0; variable < SIZE; variable++)
            for (int chain = 0; chain < CHAINS; chain++) {
                memcpy(energies, unary[variable], sizeof energies);
                for (int other = 0; other < SIZE; other++) add_row(energies, tables[variable][other][states[chain][other]]);
                states[chain][variable] = heat_bath(energies);
            }
    result = states[0][0];
    return (double)sweeps * SIZE * CHAINS;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fprintf(stderr, "usage: %s SWEEPS\n", argv[0]);
        return 2;
    }
    double updates = WORK(atol(argv[1]));
    struct timespec end;
    clock_gettime(CLOCK_MONOTONIC, &end);
    printf("%f\n", (1e9 * (end.tv_sec - start.tv_sec) + (end.tv_nsec - start.tv_nsec)) / updates);
    return 0;
}
