"""The enumeration engine: marginal rejection rates with guaranteed bounds."""
