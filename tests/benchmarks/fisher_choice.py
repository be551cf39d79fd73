"""Gillnet fishers by their number, and the bundled scenarios of fishers' choice."""

from functools import partial

from harness import best_of, command

import spatialfish as sf

if __name__ == "__main__":
    for fishers in (600, 6000, 20_000, 40_000, 60_000):
        changes = {"fleets.gillnets.fishers": fishers}
        changes["fleets.gillnets.catchability"] = 60 / fishers  # the same pressure on the stock
        seconds = best_of(3, partial(sf.run, sf.load_scenario("gillnet-fishers", changes)))
        print(f"{fishers:>6} fishers for 10 years: {seconds:.2f} s", flush=True)
    gillnets = ("gillnet-fishers", "gillnet-limits", "gillnet-community")
    for name in (*gillnets, "open-access", "predator-prey"):
        seconds, _, peak, _ = command("run", name)
        print(f"{name}: {seconds:.0f} s, {peak:.0f} MB in all processes", flush=True)
