"""Coarse-to-fine level-set contours, after Selvarani and Vaithyanathan, "Coarse to Fine Level Set
Segmentation of SAR Imagery Based on The Brovey Transform Fusion of Optical Imagery".

Equation numbers are that paper's. Its equations 10 to 12 are garbled in print, so what stands for
them here is a reconstruction.
"""
