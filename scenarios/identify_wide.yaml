description: Through all attitudes, for `beetle fit`, once `identify` has gone well.
# A path and not a script, so that all of it is checked against the room before take-off.
# Angles run on past 360°, so that each row is near the one before it.
plant: measured
frame: cog
path:
  - {t: 0, position: [0, 0, 1.2], rpy_deg: [0, 0, 0]}
  # Level strokes along each axis, at up to the speed limit: drag.
  - {t: 0.1}
  - {t: 0.1, position: [0.4, 0, 1.2], rpy_deg: [0, 0, 0]}
  - {t: 1.5}
  - {t: 1.5, position: [-0.4, 0, 1.2], rpy_deg: [0, 0, 0]}
  - {t: 2.9}
  - {t: 2.9, position: [0, 0.4, 1.45], rpy_deg: [0, 0, 0]}
  - {t: 4.3}
  - {t: 4.3, position: [0, -0.4, 0.95], rpy_deg: [0, 0, 0]}
  - {t: 5.7}
  - {t: 5.7, position: [0, 0, 1.5], rpy_deg: [0, 0, 0]}
  - {t: 7.1}
  - {t: 7.1, position: [0, 0, 1.2], rpy_deg: [0, 0, 0]}
  - {t: 8.5}
  # Upside down and back between each two arms, so that no servo has to unwind.
  - {t: 9.9, position: [0.04, 0.01, 1.1], rpy_deg: [-33, -43, -16]}
  - {t: 9.9, position: [-0.04, -0.01, 1.3], rpy_deg: [-39, -47, -21]}
  - {t: 11.2, position: [0.1, 0, 1.24], rpy_deg: [-94, -62, 38]}
  - {t: 11.2, position: [-0.1, 0, 1.16], rpy_deg: [-107, -61, 39]}
  - {t: 12.5, position: [0.11, -0.02, 1.18], rpy_deg: [-159, -37, 106]}
  - {t: 12.5, position: [-0.11, 0.02, 1.22], rpy_deg: [-155, -42, 94]}
  - {t: 13.6, position: [0, 0, 1.2], rpy_deg: [-180, -10, 174]}
  - {t: 14.7, position: [-0.02, -0.03, 1.3], rpy_deg: [-209, -46, 259]}
  - {t: 14.7, position: [0.02, 0.03, 1.1], rpy_deg: [-204, -42, 246]}
  - {t: 16, position: [0.09, -0.05, 1.22], rpy_deg: [-268, -62, 319]}
  - {t: 16, position: [-0.09, 0.05, 1.18], rpy_deg: [-281, -62, 340]}
  - {t: 17.2, position: [0, 0, 1.2], rpy_deg: [-326, -39, 382]}
  - {t: 18.6, position: [0.07, 0.07, 1.16], rpy_deg: [-306, -25, 382]}
  - {t: 18.6, position: [-0.07, -0.07, 1.24], rpy_deg: [-312, -23, 375]}
  - {t: 19.9, position: [-0.07, 0.09, 1.2], rpy_deg: [-261, -28, 339]}
  - {t: 19.9, position: [0.07, -0.09, 1.2], rpy_deg: [-268, -28, 352]}
  - {t: 21.2, position: [-0.04, 0.1, 1.22], rpy_deg: [-225, -18, 309]}
  - {t: 21.2, position: [0.04, -0.1, 1.18], rpy_deg: [-219, -16, 317]}
  - {t: 22.3, position: [0, 0, 1.2], rpy_deg: [-190, 0, 340]}
  - {t: 23.4, position: [0.09, -0.06, 1.19], rpy_deg: [-230, 20, 364]}
  - {t: 23.4, position: [-0.09, 0.06, 1.21], rpy_deg: [-224, 18, 376]}
  - {t: 24.7, position: [-0.07, 0.07, 1.26], rpy_deg: [-269, 28, 359]}
  - {t: 24.7, position: [0.07, -0.07, 1.14], rpy_deg: [-276, 28, 346]}
  - {t: 25.9, position: [0, 0, 1.2], rpy_deg: [-316, 26, 343]}
  - {t: 27.3, position: [-0.09, 0.02, 1.13], rpy_deg: [-327, 43, 368]}
  - {t: 27.3, position: [0.09, -0.02, 1.27], rpy_deg: [-321, 47, 363]}
  - {t: 28.6, position: [0.06, 0.05, 1.27], rpy_deg: [-266, 62, 431]}
  - {t: 28.6, position: [-0.06, -0.05, 1.13], rpy_deg: [-253, 61, 452]}
  - {t: 29.9, position: [0.01, 0.01, 1.09], rpy_deg: [-201, 37, 515]}
  - {t: 29.9, position: [-0.01, -0.01, 1.31], rpy_deg: [-205, 42, 502]}
  - {t: 31, position: [0, 0, 1.2], rpy_deg: [-180, 10, 574]}
  - {t: 32.1, position: [0.03, -0.05, 1.3], rpy_deg: [-151, 46, 641]}
  - {t: 32.1, position: [-0.03, 0.05, 1.1], rpy_deg: [-156, 42, 628]}
  - {t: 33.4, position: [0, -0.06, 1.29], rpy_deg: [-92, 62, 683]}
  - {t: 33.4, position: [0, 0.06, 1.11], rpy_deg: [-79, 62, 684]}
  - {t: 34.6, position: [0, 0, 1.2], rpy_deg: [-34, 39, 712]}
  - {t: 36, position: [0.04, -0.02, 1.1], rpy_deg: [-54, 25, 685]}
  - {t: 36, position: [-0.04, 0.02, 1.3], rpy_deg: [-48, 23, 698]}
  - {t: 37.3, position: [-0.11, -0.02, 1.2], rpy_deg: [-99, 28, 652]}
  - {t: 37.3, position: [0.11, 0.02, 1.2], rpy_deg: [-92, 28, 665]}
  - {t: 38.6, position: [0.06, -0.08, 1.25], rpy_deg: [-141, 16, 636]}
  - {t: 38.6, position: [-0.06, 0.08, 1.15], rpy_deg: [-135, 18, 648]}
  - {t: 39.7, position: [0, 0, 1.2], rpy_deg: [-170, 0, 691]}
  - {t: 40.8, position: [-0.1, 0.01, 1.25], rpy_deg: [-130, -20, 739]}
  - {t: 40.8, position: [0.1, -0.01, 1.15], rpy_deg: [-136, -18, 751]}
  - {t: 42.1, position: [0.03, -0.08, 1.27], rpy_deg: [-91, -28, 747]}
  - {t: 42.1, position: [-0.03, 0.08, 1.13], rpy_deg: [-84, -28, 754]}
  - {t: 43.3, position: [0, 0, 1.2], rpy_deg: [-44, -26, 752]}
  # On its side, gravity goes round the body once each way. It passes each arm 18° short of
  # the singular attitude.
  - {t: 44.3, position: [0, 0, 1.2], rpy_deg: [-65, -42, 779]}
  - {t: 45.8, position: [0.07, 0.08, 1.24], rpy_deg: [-122, -69, 852]}
  - {t: 45.8, position: [-0.07, -0.08, 1.16], rpy_deg: [-135, -65, 873]}
  - {t: 47.1, position: [-0.03, -0.1, 1.24], rpy_deg: [-280, -72, 1047]}
  - {t: 47.1, position: [0.03, 0.1, 1.16], rpy_deg: [-297, -70, 1054]}
  - {t: 48.6, position: [0, 0, 1.2], rpy_deg: [-295, -42, 1056]}
  - {t: 50.1, position: [0.04, 0.01, 1.3], rpy_deg: [-252, -17, 1043]}
  - {t: 50.1, position: [-0.04, -0.01, 1.1], rpy_deg: [-258, -18, 1035]}
  - {t: 51.4, position: [0.06, 0.09, 1.2], rpy_deg: [-279, 18, 1058]}
  - {t: 51.4, position: [-0.06, -0.09, 1.2], rpy_deg: [-273, 18, 1070]}
  - {t: 52.9, position: [0, 0, 1.2], rpy_deg: [-295, 42, 1074]}
  - {t: 54.4, position: [-0.11, -0.01, 1.19], rpy_deg: [-238, 69, 1156]}
  - {t: 54.4, position: [0.11, 0.01, 1.21], rpy_deg: [-225, 65, 1178]}
  - {t: 55.7, position: [-0.11, 0.01, 1.22], rpy_deg: [-63, 70, 1036]}
  - {t: 55.7, position: [0.11, -0.01, 1.18], rpy_deg: [-80, 72, 1010]}
  - {t: 57.2, position: [0, 0, 1.2], rpy_deg: [-65, 42, 1072]}
  - {t: 58.7, position: [-0.09, -0.06, 1.17], rpy_deg: [-108, 17, 1095]}
  - {t: 58.7, position: [0.09, 0.06, 1.23], rpy_deg: [-102, 18, 1087]}
  - {t: 60, position: [0.04, -0.04, 1.3], rpy_deg: [-87, -18, 1125]}
  - {t: 60, position: [-0.04, 0.04, 1.1], rpy_deg: [-81, -18, 1134]}
  - {t: 61.5, position: [0, 0, 1.2], rpy_deg: [-65, -42, 1128]}
  - {t: 63, position: [-0.02, -0.03, 1.1], rpy_deg: [-87, -18, 1089]}
  - {t: 63, position: [0.02, 0.03, 1.3], rpy_deg: [-93, -18, 1101]}
  - {t: 64.3, position: [0.02, -0.11, 1.19], rpy_deg: [-97, 18, 1033]}
  - {t: 64.3, position: [-0.02, 0.11, 1.21], rpy_deg: [-104, 18, 1041]}
  - {t: 65.8, position: [0, 0, 1.2], rpy_deg: [-65, 42, 1018]}
  - {t: 67.3, position: [-0.02, 0.08, 1.12], rpy_deg: [-80, 72, 980]}
  - {t: 67.3, position: [0.02, -0.08, 1.28], rpy_deg: [-100, 72, 972]}
  - {t: 68.6, position: [0, -0.08, 1.12], rpy_deg: [-248, 71, 1149]}
  - {t: 68.6, position: [0, 0.08, 1.28], rpy_deg: [-233, 68, 1174]}
  - {t: 70.1, position: [0, 0, 1.2], rpy_deg: [-295, 42, 1112]}
  - {t: 71.6, position: [-0.03, -0.06, 1.11], rpy_deg: [-267, 18, 1119]}
  - {t: 71.6, position: [0.03, 0.06, 1.29], rpy_deg: [-273, 18, 1127]}
  - {t: 72.9, position: [-0.01, -0.11, 1.18], rpy_deg: [-256, -18, 1097]}
  - {t: 72.9, position: [0.01, 0.11, 1.22], rpy_deg: [-263, -18, 1089]}
  - {t: 74.4, position: [0, 0, 1.2], rpy_deg: [-295, -42, 1083]}
  - {t: 75.9, position: [-0.04, 0.08, 1.26], rpy_deg: [-280, -72, 1036]}
  - {t: 75.9, position: [0.04, -0.08, 1.14], rpy_deg: [-260, -72, 1008]}
  - {t: 77.2, position: [0.02, -0.08, 1.27], rpy_deg: [-127, -68, 1175]}
  - {t: 77.2, position: [-0.02, 0.08, 1.13], rpy_deg: [-112, -71, 1171]}
  - {t: 78.7, position: [0, 0, 1.2], rpy_deg: [-65, -42, 1081]}
  - {t: 81.2, position: [0, 0, 1.2], rpy_deg: [0, 0, 1080]}
  - {t: 81.7}
expect:
  max_position_error_m: 0.8
