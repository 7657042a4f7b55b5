/* Tests every function of the header, with good input and with bad. It is valid C and C++. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <foresample.h>

#define EXPECT(holds) expect(holds, #holds, __LINE__)
#define SUCCEEDS(call) EXPECT((call) == FORESAMPLE_OK)
#define REFUSES(call, words) EXPECT((call) == FORESAMPLE_INVALID && strstr(foresample_last_error(), words))

static int failures;

static void expect(int holds, const char *claim, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: %s is false. The last error was: %s\n", __FILE__, line, claim, foresample_last_error());
    failures++;
}

/* Three variables in a row. The table is not symmetric. */
static const int32_t EDGES[4] = {0, 1, 1, 2};
static const double H[3] = {0.2, 0, -0.4}, J[2] = {-0.5, 0.7};
static const double UNARY[6] = {0, 0.5, 0, 0, 0.3, 0}, TABLE[4] = {0, 1.5, -0.5, 0.2};

static foresample_sampler *spins(const char *options) {
    foresample_sampler *sampler;
    SUCCEEDS(foresample_ising(H, 3, EDGES, 4, J, 2, options, &sampler));
    return sampler;
}

static foresample_sampler *pairwise(const char *options) {
    foresample_sampler *sampler;
    SUCCEEDS(foresample_pairwise(2, UNARY, 6, EDGES, 4, TABLE, 4, options, &sampler));
    return sampler;
}

static int answer_has(const char *job, const char *words) {
    char *answer = foresample_run(job);
    int has = strstr(answer, words) != NULL;
    if (!has) fprintf(stderr, "%s\n", answer);
    foresample_free_text(answer);
    return has;
}

static void a_job_gives_its_result_or_its_error(void) {
    EXPECT(answer_has("{\"task\": \"anneal\", \"source\": \"torus:4x4\", \"model\": \"maxcut\", \"seed\": 1}", "\"best_cut\":32"));
    EXPECT(answer_has("{\"source\": \"torus:4\", \"evidence\": {\"shown\": [[0, 0]]}}", "a spin is -1 or 1"));
    EXPECT(answer_has(NULL, "{\"error\":\"job is NULL\"}"));
    EXPECT(answer_has("{\"source\": ", "{\"error\":\"job: EOF"));
    EXPECT(answer_has("{\"sweps\": 1}", "unknown field `sweps`"));
    EXPECT(answer_has("\xff", "not UTF-8"));
    EXPECT(answer_has("{}", "no source"));
    EXPECT(answer_has("{\"source\": \"no-such-file.uai\"}", "{\"error\":\"no-such-file.uai: "));
    foresample_free_text(NULL);
}

/* Bit v of `state` is the value of variable v. */
static double spin_energy(int state) {
    const int s[3] = {2 * (state & 1) - 1, (state & 2) - 1, (state & 4) / 2 - 1};
    return H[0] * s[0] + H[1] * s[1] + H[2] * s[2] + J[0] * s[0] * s[1] + J[1] * s[1] * s[2];
}

static double pairwise_energy(int state) {
    const int x[3] = {state & 1, state >> 1 & 1, state >> 2};
    return UNARY[x[0]] + UNARY[2 + x[1]] + UNARY[4 + x[2]] + TABLE[2 * x[0] + x[1]] + TABLE[2 * x[1] + x[2]];
}

/* Each state's count among 4000 chains at beta 0.8 must be within four standard deviations of its mean. */
static void expect_distribution(foresample_sampler *sampler, double (*energy)(int)) {
    static int32_t states[4000][3];
    double counts[8] = {0}, total = 0;
    SUCCEEDS(foresample_sweep(sampler, 40));
    SUCCEEDS(foresample_get_states(sampler, states[0], 4000 * 3));
    for (int at = 0; at < 4000; at++) counts[(states[at][0] == 1) + 2 * (states[at][1] == 1) + 4 * (states[at][2] == 1)]++;
    for (int state = 0; state < 8; state++) total += exp(-0.8 * energy(state));
    for (int state = 0; state < 8; state++) {
        double mean = 4000 * exp(-0.8 * energy(state)) / total;
        EXPECT(fabs(counts[state] - mean) < 4 * sqrt(mean));
    }
    foresample_free_sampler(sampler);
}

static void states_follow_the_energy_that_was_given_or_set(void) {
    const char *options = "{\"beta\": 0.8, \"chains\": 4000, \"seed\": 1}";
    const double zeros[6] = {0};
    foresample_sampler *sampler;
    expect_distribution(spins(options), spin_energy);
    expect_distribution(pairwise(options), pairwise_energy);

    SUCCEEDS(foresample_ising(zeros, 3, EDGES, 4, zeros, 2, options, &sampler));
    SUCCEEDS(foresample_set_weights(sampler, H, 3, J, 2));
    expect_distribution(sampler, spin_energy);
    SUCCEEDS(foresample_pairwise(2, zeros, 6, EDGES, 4, zeros, 4, options, &sampler));
    SUCCEEDS(foresample_set_weights(sampler, UNARY, 6, TABLE, 4));
    expect_distribution(sampler, pairwise_energy);
}

static void states_are_written_and_clamps_hold_until_they_are_lifted(void) {
    const int32_t written[6] = {1, -1, 1, -1, -1, 1}, middle = 1, own[2] = {1, -1};
    int32_t states[6];
    int has_moved = 0;
    foresample_sampler *sampler = spins("{\"chains\": 2, \"seed\": 1}");
    SUCCEEDS(foresample_set_states(sampler, written, 6));
    SUCCEEDS(foresample_get_states(sampler, states, 6));
    EXPECT(memcmp(states, written, sizeof states) == 0);

    SUCCEEDS(foresample_clamp(sampler, &middle, 1, own, 2));
    for (int sweep = 0; sweep < 50; sweep++) {
        SUCCEEDS(foresample_set_weights(sampler, H, 3, J, 2));
        SUCCEEDS(foresample_sweep(sampler, 1));
        SUCCEEDS(foresample_get_states(sampler, states, 6));
        EXPECT(states[1] == 1 && states[4] == -1);
    }
    SUCCEEDS(foresample_unclamp(sampler));
    for (int sweep = 0; sweep < 50; sweep++) {
        SUCCEEDS(foresample_sweep(sampler, 1));
        SUCCEEDS(foresample_get_states(sampler, states, 6));
        has_moved |= states[1] == -1;
    }
    EXPECT(has_moved);
    foresample_free_sampler(sampler);
}

static void a_bad_model_gives_no_sampler(void) {
    const int32_t negative[4] = {0, 1, -1, 2}, beyond[4] = {0, 1, 1, 3}, loop[4] = {0, 1, 2, 2};
    const double not_numbers[6] = {NAN, NAN, NAN, NAN, NAN, NAN}, forbidden[4] = {INFINITY, INFINITY, INFINITY, INFINITY};
    foresample_sampler *good = spins(NULL), *sampler = good;
    REFUSES(foresample_ising(NULL, 3, EDGES, 4, J, 2, NULL, &sampler), "h is NULL");
    EXPECT(sampler == NULL);
    REFUSES(foresample_ising(H, 3, NULL, 4, J, 2, NULL, &sampler), "edges is NULL");
    REFUSES(foresample_ising(H, 3, EDGES, 4, NULL, 2, NULL, &sampler), "J is NULL");
    REFUSES(foresample_ising(H, 3, EDGES, 4, J, 2, NULL, NULL), "sampler is NULL");
    REFUSES(foresample_ising(H, 0, NULL, 0, NULL, 0, NULL, &sampler), "at least one");
    REFUSES(foresample_ising(H, (size_t)-1, EDGES, 4, J, 2, NULL, &sampler), "h has a length");
    REFUSES(foresample_ising(H, 3, EDGES, 3, J, 2, NULL, &sampler), "two for each edge");
    REFUSES(foresample_ising(H, 3, EDGES, 4, J, 1, NULL, &sampler), "one for each edge");
    REFUSES(foresample_ising(H, 3, negative, 4, J, 2, NULL, &sampler), "edges[2] is -1");
    REFUSES(foresample_ising(H, 3, beyond, 4, J, 2, NULL, &sampler), "no variable 3");
    REFUSES(foresample_ising(H, 3, loop, 4, J, 2, NULL, &sampler), "to itself");
    REFUSES(foresample_ising(not_numbers, 3, EDGES, 4, J, 2, NULL, &sampler), "NaN");
    REFUSES(foresample_ising(H, 3, EDGES, 4, J, 2, "{\"chain\": 2}", &sampler), "unknown field `chain`");
    REFUSES(foresample_ising(H, 3, EDGES, 4, J, 2, "{\"chains\": 0}", &sampler), "chains");
    REFUSES(foresample_ising(H, 3, EDGES, 4, J, 2, "{\"rule\": \"gibs\"}", &sampler), "gibbs");

    REFUSES(foresample_pairwise(0, UNARY, 6, EDGES, 4, TABLE, 4, NULL, &sampler), "unary");
    REFUSES(foresample_pairwise(2, UNARY, 5, EDGES, 4, TABLE, 4, NULL, &sampler), "unary has 5");
    REFUSES(foresample_pairwise(2, UNARY, 6, EDGES, 4, TABLE, 3, NULL, &sampler), "tables has 3");
    REFUSES(foresample_pairwise(2, UNARY, 6, EDGES, 4, NULL, 4, NULL, &sampler), "tables is NULL");
    REFUSES(foresample_pairwise(2, UNARY, 6, beyond, 4, TABLE, 4, NULL, &sampler), "edges");
    REFUSES(foresample_pairwise(2, not_numbers, 6, EDGES, 4, TABLE, 4, NULL, &sampler), "unary");
    EXPECT(foresample_pairwise(2, UNARY, 6, EDGES, 4, forbidden, 4, NULL, &sampler) == FORESAMPLE_INFEASIBLE);
    EXPECT(sampler == NULL);

    SUCCEEDS(foresample_ising(H, 3, NULL, 0, NULL, 0, NULL, &sampler));
    foresample_free_sampler(sampler);
    foresample_free_sampler(good);
}

static void a_null_sampler_is_refused(void) {
    int32_t states[3] = {1, 1, 1};
    REFUSES(foresample_sweep(NULL, 1), "sampler is NULL");
    REFUSES(foresample_get_states(NULL, states, 3), "sampler is NULL");
    REFUSES(foresample_set_states(NULL, states, 3), "sampler is NULL");
    REFUSES(foresample_clamp(NULL, states, 1, states, 1), "sampler is NULL");
    REFUSES(foresample_unclamp(NULL), "sampler is NULL");
    REFUSES(foresample_set_weights(NULL, H, 3, J, 2), "sampler is NULL");
    foresample_free_sampler(NULL);
}

/* `of_variables` and `of_edges` are the lengths of the model's arrays. */
static void a_bad_call_leaves_the_sampler_as_it_was(foresample_sampler *(*make)(const char *), size_t of_variables,
                                                    size_t of_edges) {
    const int32_t ones[6] = {1, 1, 1, 1, 1, 1}, two_last[6] = {1, 1, 1, 1, 1, 2}, negative = -1, beyond = 3;
    const double large[6] = {9, -9, 9, -9, 9, -9}, not_numbers[4] = {0, NAN, 0, 0};
    int32_t states[6], others[6];
    foresample_sampler *sampler = make("{\"chains\": 2, \"seed\": 1}"), *twin = make("{\"chains\": 2, \"seed\": 1}");
    REFUSES(foresample_sweep(sampler, UINT64_MAX), "too many");
    REFUSES(foresample_get_states(sampler, NULL, 6), "states is NULL");
    REFUSES(foresample_get_states(sampler, states, 3), "2 x 3");
    REFUSES(foresample_set_states(sampler, NULL, 6), "states is NULL");
    REFUSES(foresample_set_states(sampler, ones, 5), "5");
    REFUSES(foresample_set_states(sampler, two_last, 6), "states[5] is 2");
    REFUSES(foresample_clamp(sampler, NULL, 1, ones, 1), "variables is NULL");
    REFUSES(foresample_clamp(sampler, ones, 1, NULL, 1), "values is NULL");
    REFUSES(foresample_clamp(sampler, &negative, 1, ones, 1), "variables[0] is -1");
    REFUSES(foresample_clamp(sampler, &beyond, 1, ones, 1), "variable 3");
    REFUSES(foresample_clamp(sampler, ones, 1, &beyond, 1), "values[0] is 3");
    REFUSES(foresample_clamp(sampler, ones, 1, ones, 3), "3");
    REFUSES(foresample_set_weights(sampler, NULL, of_variables, large, of_edges), "of_variables is NULL");
    REFUSES(foresample_set_weights(sampler, large, of_variables, NULL, of_edges), "of_edges is NULL");
    REFUSES(foresample_set_weights(sampler, large, 1, large, of_edges), "1");
    REFUSES(foresample_set_weights(sampler, large, of_variables, large, 5), "5");
    REFUSES(foresample_set_weights(sampler, large, of_variables, not_numbers, of_edges), "NaN");
    for (int sweep = 0; sweep < 20; sweep++) {
        SUCCEEDS(foresample_get_states(sampler, states, 6));
        SUCCEEDS(foresample_get_states(twin, others, 6));
        EXPECT(memcmp(states, others, sizeof states) == 0);
        SUCCEEDS(foresample_sweep(sampler, 1));
        SUCCEEDS(foresample_sweep(twin, 1));
    }
    foresample_free_sampler(sampler);
    foresample_free_sampler(twin);
}

int main(void) {
    EXPECT(strcmp(foresample_last_error(), "") == 0);
    a_job_gives_its_result_or_its_error();
    states_follow_the_energy_that_was_given_or_set();
    states_are_written_and_clamps_hold_until_they_are_lifted();
    a_bad_model_gives_no_sampler();
    a_null_sampler_is_refused();
    a_bad_call_leaves_the_sampler_as_it_was(spins, 3, 2);
    a_bad_call_leaves_the_sampler_as_it_was(pairwise, 6, 4);
    printf("%d checks failed\n", failures);
    return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
