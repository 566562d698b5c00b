# Written by twin calibrate.
# Fitted on 2025-01-13 00:00 to 2025-01-17 00:00 UTC.
# The fit is better. On the meters from 2025-01-17 00:00 to 2025-01-19 00:00 UTC, which it did not
# see, it errs 92 % less than the stated values.
# Factors, with their 95 % ranges:
#   loss of all pipes: 1.51 (1.33 to 1.72)
#   loss of the branch to school: 1.44 (0.95 to 2.20), not determined by the meters
#   loss of the branch to farm: 1.61 (1.41 to 1.85)
#   loss of the branch to quay: 1.44 (0.94 to 2.20), not determined by the meters
#   loss of the other pipes of 55 mm: 1.59 (1.18 to 2.13), not determined by the meters
#   loss of the pipes of 132 mm: 1.50 (0.84 to 2.67), not determined by the meters
#   loss of the pipes of 210 mm: 1.51 (0.85 to 2.69), not determined by the meters
#   volume of the pipes: 1.20 (1.18 to 1.22)
#   unmetered returns, K: 3.07 (2.86 to 3.28)
extends: logged
calibrations:
  fit 1:
    pipe_loss:
    - factor: 1.445
      pipes: [school lane]
    - factor: 1.612
      pipes: [farm road]
    - factor: 1.438
      pipes: [quay street]
    - {factor: 1.588, up_to_diameter_m: 0.055}
    - {factor: 1.501, up_to_diameter_m: 0.132}
    - {factor: 1.514}
    pipe_volume: 1.201
    return_offset_k: 3.072
