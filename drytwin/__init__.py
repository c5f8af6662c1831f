"""A digital twin for food dryers and infrared micronizers."""
