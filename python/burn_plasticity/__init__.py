"""Learning without backpropagation, as scikit-learn estimators.

All learning happens in the Rust crate `burn-plasticity`. For the interface of the older
`plasticity` package, see `burn_plasticity.model`.
"""

from ._anomaly import AnomalyDetector, Incident
from ._classifier import HebbianClassifier
from ._clustering import HebbianClustering
from ._codes import SparseCodes
from ._comparison import Comparison
from ._continual import ContinualClassifier
from ._conv import ConvFeatures
from ._dense import BCMFeatures, HopfieldFeatures, RuleFeatures
from ._history import Epoch
from ._knowing import Explanation
from ._native import VERSION as __version__
from ._native import backends
from ._notices import Note
from ._novelty import NoveltyDetector
from ._plot import plot_fields, plot_history
from ._samples import duplicates, next_labels
from ._spiking import Activity, SpikingNetwork
from ._spiking_classifiers import SpikingClassifier, STDPClassifier

__all__ = [
    "Activity",
    "AnomalyDetector",
    "BCMFeatures",
    "Comparison",
    "ContinualClassifier",
    "ConvFeatures",
    "Epoch",
    "Explanation",
    "HebbianClassifier",
    "HebbianClustering",
    "HopfieldFeatures",
    "Incident",
    "Note",
    "NoveltyDetector",
    "RuleFeatures",
    "STDPClassifier",
    "SparseCodes",
    "SpikingClassifier",
    "SpikingNetwork",
    "__version__",
    "backends",
    "duplicates",
    "next_labels",
    "plot_fields",
    "plot_history",
]
