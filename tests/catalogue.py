"""Every metric, with what it needs to be called."""

from timemetric._metrics import METRICS

DECIDING = [name for name, metric in METRICS.items() if "threshold" in metric.options]
# These take no option, and so serve any loop over the metrics.
PLAIN = [name for name in METRICS if name not in DECIDING]


def needs(name, key="threshold"):
    """The keyword arguments that a metric cannot do without; `evaluate` calls it "thresholds"."""
    return {key: 0.3} if name in DECIDING else {}
