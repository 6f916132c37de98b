from support.hangar import hangar

__all__ = ["hangar"]
