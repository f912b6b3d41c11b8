from .yearly import total_over_years, variation_over_years

__all__ = ["total_over_years", "variation_over_years"]
