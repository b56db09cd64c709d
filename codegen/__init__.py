"""IR to plan to source."""

__all__: list[str] = []
