"""SBML and Antimony models: read by libSBML, and simulated by libRoadRunner."""
