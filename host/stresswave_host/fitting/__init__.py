"""What every recipe is made of: training sets, augmentation, fitting, calibration and export."""
