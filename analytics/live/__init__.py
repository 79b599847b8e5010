"""The live path: workers run shards, and their evidence is fused into figures."""
