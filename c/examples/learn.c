/* Runs a job, and then learns the couplings of three spins in a row from their correlations. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <foresample.h>

enum { SPINS = 3, EDGES = 2, CHAINS = 1024, STEPS = 100 };

static void check(int status) {
    if (status != FORESAMPLE_OK) {
        fprintf(stderr, "error: %s\n", foresample_last_error());
        exit(EXIT_FAILURE);
    }
}

/* The mean over the chains of the product of two spins. */
static double correlation(const int32_t *states, int u, int v) {
    double sum = 0;
    for (int chain = 0; chain < CHAINS; chain++) sum += states[chain * SPINS + u] * states[chain * SPINS + v];
    return sum / CHAINS;
}

int main(void) {
    char *result = foresample_run("{\"task\": \"anneal\", \"source\": \"complete:10\", \"model\": \"maxcut\", \"seed\": 1}");
    puts(result);
    foresample_free_text(result);

    const int32_t edges[2 * EDGES] = {0, 1, 1, 2};
    const double wanted[EDGES] = {0.6, -0.3};
    double h[SPINS] = {0}, J[EDGES] = {0};
    static int32_t states[CHAINS * SPINS];
    const char *options = "{\"chains\": 1024, \"rule\": \"gibbs\", \"schedule\": \"sweep\", \"seed\": 1}";
    foresample_sampler *sampler;
    check(foresample_ising(h, SPINS, edges, 2 * EDGES, J, EDGES, options, &sampler));

    /* A correlation that is too high raises the energy of its pair being alike. */
    for (int step = 0; step < STEPS; step++) {
        check(foresample_sweep(sampler, 2));
        check(foresample_get_states(sampler, states, CHAINS * SPINS));
        for (int e = 0; e < EDGES; e++) J[e] += 0.1 * (correlation(states, edges[2 * e], edges[2 * e + 1]) - wanted[e]);
        check(foresample_set_weights(sampler, h, SPINS, J, EDGES));
    }
    int has_learnt = 1;
    for (int e = 0; e < EDGES; e++) {
        printf("J[%d] is %.3f, and should be %.3f\n", e, J[e], -atanh(wanted[e]));
        has_learnt &= fabs(J[e] + atanh(wanted[e])) < 0.05;
    }

    /* Ask the model what the last spin does when the first is 1. */
    const int32_t first = 0, up = 1;
    check(foresample_clamp(sampler, &first, 1, &up, 1));
    check(foresample_sweep(sampler, 20));
    check(foresample_get_states(sampler, states, CHAINS * SPINS));
    printf("given s[0] = 1, the mean of s[2] is %.3f, and should be %.3f\n", correlation(states, 0, 2), wanted[0] * wanted[1]);

    foresample_free_sampler(sampler);
    return has_learnt ? EXIT_SUCCESS : EXIT_FAILURE;
}
