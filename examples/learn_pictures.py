"""A restricted Boltzmann machine learns to draw bars and stripes: `python examples/learn_pictures.py`.

A picture has 4 x 4 pixels, and either whole rows or whole columns are lit. Only 30 of the 65536 pictures are so.
"""

import foresample
import numpy as np
from numpy.typing import NDArray

SIDE, HIDDEN = 4, 32
PIXELS = SIDE * SIDE
CHAINS, STEPS, RATE = 128, 4000, 0.3


def pictures(random: np.random.Generator) -> NDArray[np.int64]:
    """A picture for each chain, as a row of pixels."""
    stripes = random.integers(2, size=(CHAINS, SIDE, 1)).repeat(SIDE, axis=2)
    is_turned = random.random((CHAINS, 1, 1)) < 0.5
    return np.where(is_turned, stripes.transpose(0, 2, 1), stripes).reshape(CHAINS, PIXELS)


def learn(seed: int) -> foresample.Sampler:
    """Chains of the trained machine."""
    random = np.random.default_rng(seed)
    weights, biases = random.normal(0, 0.1, (PIXELS, HIDDEN)), np.zeros(PIXELS + HIDDEN)
    machine = foresample.rbm(weights, biases[:PIXELS], biases[PIXELS:])
    # One sampler is shown the data. The other runs free, and goes on from step to step.
    shown = foresample.Sampler(machine, chains=CHAINS, seed=seed)
    free = foresample.Sampler(machine, chains=CHAINS, seed=seed + 1)

    for step in range(STEPS):
        shown.clamp(range(PIXELS), pictures(random))
        data, model = shown.moments(1), free.moments(5)
        # The gradient of the log likelihood is the difference of the two averages.
        rate = RATE * (1 - step / STEPS)
        weights += rate * (data.pairs - model.pairs)
        biases += rate * (data.means - model.means)
        for sampler in (shown, free):
            sampler.set_weights(weights, biases[:PIXELS], biases[PIXELS:])
    return free


def main() -> float:
    """Prints some of the machine's pictures, and gives the share of them that are bars or stripes."""
    sampler = learn(seed=1)
    sampler.states = np.random.default_rng(2).integers(2, size=(CHAINS, PIXELS + HIDDEN))
    sampler.run(1000)
    drawn = sampler.states[:, :PIXELS].reshape(CHAINS, SIDE, SIDE)
    for row in range(SIDE):
        print("   ".join("".join(".#"[pixel] for pixel in picture[row]) for picture in drawn[:10]))
    is_right = (drawn == drawn[:, :1]).all(axis=(1, 2)) | (drawn == drawn[:, :, :1]).all(axis=(1, 2))
    print(f"{is_right.mean():.0%} of the pictures are bars or stripes")
    return float(is_right.mean())


if __name__ == "__main__":
    main()
