"""How a condenser's shapes fit together. `Layout` is the result, and all that the solver sees.

For curves that meet, `arrangement` leads from their meetings through `overlay` (the planar graph),
`faces`, `roles` (the rules of a condenser), `media` and `edges` to a `network`. Infinite shapes
take that way inside a `frame`. `whole` joins the lone curves to it in one `boundary`, and
`places` and `clearances` answer questions about the result.
"""

from .layout import Layout

__all__ = ["Layout"]
