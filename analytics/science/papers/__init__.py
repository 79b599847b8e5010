"""The methods of the published papers, each as a study. The live gauge uses none of them."""
