/* foresample: samples discrete graphical models. Link with -lforesample_c.
 *
 * Ownership. The caller owns every array and text that it passes. They are read or filled during the call, and never kept.
 * The caller also owns the text from foresample_run and each sampler, and frees them with foresample_free_text and
 * foresample_free_sampler, never with free(). The library owns the text from foresample_last_error.
 *
 * Arrays. Each comes with its length in items, not in bytes, and must really be that long. An array of length 0 may be NULL.
 * Arrays are flat, with the last axis changing fastest. Variables and values count from 0, and spins are -1 and 1.
 *
 * Errors. A function that returns an int gives a status. A NULL, a length that does not fit the model or a number out of range
 * gives FORESAMPLE_INVALID, and leaves the sampler as it was. No Rust panic crosses into the caller.
 *
 * Threads. Any thread may call any function, but only one at a time may use a given sampler. A sampler does not survive fork().
 */
#ifndef FORESAMPLE_H
#define FORESAMPLE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The statuses. Later releases may add others, so compare with FORESAMPLE_OK. */
enum {
    FORESAMPLE_OK = 0,
    /* An argument is wrong. */
    FORESAMPLE_INVALID = 1,
    /* No state was found that the model's infinite energies allow. */
    FORESAMPLE_INFEASIBLE = 2,
    FORESAMPLE_OUT_OF_MEMORY = 3,
    /* A worker thread failed, or the library has a bug. The sampler can only be freed. */
    FORESAMPLE_FAILED = 4
};

/* The message, in UTF-8, of the last status other than FORESAMPLE_OK on this thread, or "" if there was none. It is valid until
 * this thread's next such status, or the thread's end. */
const char *foresample_last_error(void);

/* ---- A whole job ---- */

/* Runs a job, which is a JSON object of the command's options in UTF-8, such as
 *     {"task": "anneal", "source": "torus:8x8", "model": "maxcut", "seed": 1}
 * Returns what the command prints with --json, or {"error": "..."}, and never NULL. */
char *foresample_run(const char *job);

/* Frees a text from foresample_run, whose length must not have been changed. NULL is ignored. */
void foresample_free_text(char *text);

/* ---- Chains inside a loop ---- */

/* Markov chains on one model. A state has a probability proportional to exp(-beta E). */
typedef struct foresample_sampler foresample_sampler;

/* The next two functions start chains in random states, and write their sampler to *sampler, or NULL after an error.
 * `edges` has the two variables of each edge, so its length is 2m for m edges. An edge that is listed twice counts twice.
 * `options` is NULL, or a JSON object with any of these keys:
 *
 *     "beta"      the inverse temperature; by default 1
 *     "chains"    by default 1
 *     "seed"      by default one is drawn. A seed gives the same states on any number of threads
 *     "rule"      "metropolis", "gibbs" or "flip"; by default "metropolis" for spins, and otherwise "gibbs"
 *     "schedule"  "random" or "sweep"; by default "random" for spins, and otherwise "sweep"
 *     "threads"   the most threads; by default all cores
 *     "no_pin"    true keeps worker threads from being pinned to cores
 */

/* n spins with E = sum h[v] s[v] + sum J[e] s[u] s[v], over the variables v and the edges e = (u, v).
 * The length of h is n, and that of J is m. */
int foresample_ising(const double *h, size_t h_len, const int32_t *edges, size_t edges_len, const double *J, size_t J_len,
                     const char *options, foresample_sampler **sampler);

/* n variables of q values each, with E = sum unary[v][x[v]] + sum tables[e][x[u]][x[v]]. An energy of INFINITY forbids.
 * `unary` is n x q. `tables` is m x q x q, or one table of q x q for all edges. */
int foresample_pairwise(size_t q, const double *unary, size_t unary_len, const int32_t *edges, size_t edges_len,
                        const double *tables, size_t tables_len, const char *options, foresample_sampler **sampler);

/* Ends the sampler's threads and frees it. NULL is ignored. */
void foresample_free_sampler(foresample_sampler *sampler);

/* Advances every chain by so many sweeps of n updates each. */
int foresample_sweep(foresample_sampler *sampler, uint64_t sweeps);

/* Copies the present states into `states`, which is chains x n. */
int foresample_get_states(foresample_sampler *sampler, int32_t *states, size_t states_len);

/* Replaces the present states by `states`, which is chains x n. */
int foresample_set_states(foresample_sampler *sampler, const int32_t *states, size_t states_len);

/* Holds k variables at given values, in place of any that were held before. `values` has k values for all chains, or is
 * chains x k to give each chain its own. */
int foresample_clamp(foresample_sampler *sampler, const int32_t *variables, size_t variables_len, const int32_t *values,
                     size_t values_len);

/* Lets every variable move again. */
int foresample_unclamp(foresample_sampler *sampler);

/* Replaces the model's numbers, and keeps its edges, the states and the clamps. The arrays are h and J for spins, and
 * otherwise unary and tables, in the shapes that the sampler was made with. */
int foresample_set_weights(foresample_sampler *sampler, const double *of_variables, size_t of_variables_len,
                           const double *of_edges, size_t of_edges_len);

#ifdef __cplusplus
}
#endif

#endif
