"""How do annual maxima change with time and place?"""

__all__: list[str] = []
