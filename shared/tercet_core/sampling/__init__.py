"""What every sampler is made of: participants' pairs, and exact random draws."""
