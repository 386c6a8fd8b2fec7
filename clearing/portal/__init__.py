"""The pages that companies use."""
