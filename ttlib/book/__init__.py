"""What notebooks call to show their work, and the pipeline that turns them into a site."""

from ttlib import lazy

_HOMES = {
    "Chapter": "chapter:Chapter",
    "Claim": "verdicts:Claim",
    "Task": "chapter:Task",
    "block_errors": "verdicts:effects.block_errors",
    "check": "exercises:check",
    "claims": "verdicts:claims",
    "figure": "display:figure",
    "load_maps": "narrowing:load_maps",
    "load_tensor": "narrowing:load_tensor",
    "load_series": "narrowing:load_series",
    "pooled": "verdicts:effects.pooled",
    "ranking": "rankings:ranking",
    "say": "display:say",
    "slider": "sliders:slider",
    "standardised": "scaling:standardised",
    "table": "display:table",
}

__all__ = [*_HOMES]
__getattr__, __dir__ = lazy.attributes(__name__, _HOMES), __all__.copy
