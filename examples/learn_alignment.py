"""A Potts model learns the pair frequencies of aligned sequences: `python examples/learn_alignment.py [FASTA]`.

This is direct coupling analysis by Boltzmann learning. Without a file, it makes up a small alignment.
"""

import gzip
import sys
from pathlib import Path
from typing import Any

import foresample
import numpy as np
from numpy.typing import NDArray

CHAINS, SWEEPS, STEPS, RATE = 1000, 10, 800, 0.2
Array = NDArray[Any]


def read_fasta(path: Path) -> Array:
    """A row for each sequence, with its letters numbered from 0."""
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    letters = np.array([list("".join(record.splitlines()[1:])) for record in text.split("\n>")])
    return np.unique(letters, return_inverse=True)[1].reshape(letters.shape)


def made_up() -> Array:
    """Sequences of 12 letters out of 4, whose second half mostly pairs with the first, as in a hairpin of RNA."""
    random = np.random.default_rng(1)
    stem, noise = random.integers(4, size=(2, 3000, 6))
    return np.hstack([stem, np.where(random.random(stem.shape) < 0.7, 3 - stem[:, ::-1], noise)])


def frequencies(sequences: Array, letters: int) -> tuple[Array, Array]:
    """The frequencies of single letters as (n, q), and of pairs of letters as (n, n, q, q)."""
    count, n = sequences.shape
    one_hot = np.eye(letters)[sequences].reshape(count, -1)
    pairs = (one_hot.T @ one_hot / count).reshape(n, letters, n, letters).transpose(0, 2, 1, 3)
    return one_hot.mean(axis=0).reshape(n, letters), np.ascontiguousarray(pairs)


def connected(singles: Array, pairs: Array) -> Array:
    """What the frequencies of each two positions have beyond those of independent letters."""
    first, second = np.triu_indices(len(singles), 1)
    excess: Array = pairs[first, second] - singles[first, :, None] * singles[second, None, :]
    return excess.ravel()


def learn(sequences: Array, seed: int = 1) -> float:
    """Fits the model, and gives the correlation of its connected frequencies with those of `sequences`."""
    singles, pairs = frequencies(sequences, sequences.max() + 1)
    # The model starts with independent positions. These are energies, so a common letter has a low one.
    unary, tables = -np.log(singles + 1 / len(sequences)), np.zeros_like(pairs)
    is_read = np.triu(np.ones(pairs.shape[:2]), 1)[:, :, None, None]
    sampler = foresample.Sampler(
        foresample.pairwise(unary, None, tables), chains=CHAINS, seed=seed, moves="none"
    )

    for step in range(STEPS):
        sampler.run(SWEEPS - 1)
        model = sampler.moments(1)
        # What the chains show more often than the data gets a higher energy. The rate falls, so that the chains keep up.
        rate = RATE * (1 - step / STEPS)
        unary += rate * (model.means - singles)
        tables += rate * is_read * (model.pairs - pairs)
        sampler.set_weights(unary, tables)

    # The test is of new chains, which the training has not shaped.
    trained = foresample.Sampler(
        foresample.pairwise(unary, None, tables), chains=CHAINS, seed=seed + 1, moves="none"
    )
    trained.run(1000)
    model = trained.moments(200)
    return float(np.corrcoef(connected(model.means, model.pairs), connected(singles, pairs))[0, 1])


if __name__ == "__main__":
    alignment = read_fasta(Path(sys.argv[1])) if sys.argv[1:] else made_up()
    print(f"connected pair frequencies correlate with the data's at {learn(alignment):.3f}")
