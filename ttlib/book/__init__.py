"""What a notebook calls. The folder ``runner`` runs notebooks, and ``site`` builds their pages."""

from ttlib import lazy

_HOMES = {
    "Chapter": "chapter:Chapter",
    "Experiment": "experiment:Experiment",
    "Claim": "verdicts:Claim",
    "Task": "ttlib.evaluation.experiments:Task",
    "block_errors": "ttlib.evaluation.effects:block_errors",
    "check": "exercises:check",
    "claims": "verdicts:claims",
    "describe_data": "loading:describe_data",
    "dial": "dials:dial",
    "figure": "display:figure",
    "gain_curves": "dials:gain_curves",
    "gains": "verdicts:gains",
    "load_models": "own_models:load_models",
    "load_maps": "loading:load_maps",
    "load_tensor": "loading:load_tensor",
    "load_series": "loading:load_series",
    "pooled": "ttlib.evaluation.effects:pooled",
    "ranking": "rankings:ranking",
    "say": "display:say",
    "slider": "sliders:slider",
    "source": "display:source",
    "standardised": "loading:standardised",
    "table": "display:table",
}

__all__ = [*_HOMES]
__getattr__, __dir__ = lazy.attributes(__name__, _HOMES), __all__.copy
