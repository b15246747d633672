"""The accuracies that the papers report, on their own recordings and with windows split at random."""

SUMMARY = {
    "hosseini2015": 0.896,
    "sulaiman2011": 0.8889,
    "hosseini2011": 0.846,
    "hosseini2011:elman": 0.831,
    "hosseini2010-elman": 0.827,
    "hosseini2010-hos": 0.82,
}

# Tables 4 to 6 of the 2011 chapter, and tables I and II of the paper on higher-order spectra.
BY_KERNEL = {
    "hosseini2011": {"linear": 0.711, "poly": 0.80, "rbf": 0.846},
    "hosseini2010-hos": {"linear": 0.711, "poly": 0.8067, "rbf": 0.82},
}
BY_CHANNEL = {
    "hosseini2011": {"Fp1": 0.816, "Fp2": 0.76, "T3": 0.845, "T4": 0.815, "Pz": 0.836},
    "hosseini2011:elman": {"Fp1": 0.751, "Fp2": 0.762, "T3": 0.817, "T4": 0.853, "Pz": 0.832},
    "hosseini2010-hos": {"Fp1": 0.811, "Fp2": 0.78, "T3": 0.821, "T4": 0.797, "Pz": 0.755},
}
BY_FAMILY = {
    "hosseini2011": {"nonlinear": 0.772, "higher-order": 0.824, "wavelet": 0.83},
    "hosseini2011:elman": {"nonlinear": 0.817, "higher-order": 0.805, "wavelet": 0.782},
}

BEST_NEIGHBOURS = {"50:50": 0.6333, "70:30": 0.8889}
"""Sulaiman and others: the best cell of each k-NN grid, for four groups of recordings."""
