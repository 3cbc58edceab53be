"""Circuit models of launches, coupons and a production line."""
