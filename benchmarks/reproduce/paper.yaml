# Figures printed in Silotto, Scaringi and Bianchetti, "XVA modelling: validation, performance and
# model risk management", Annals of Operations Research 336 (2024). Amounts are in euros.
# Its table of XVA results and its two distributions of XVA are in tests/data.

grids:  # [CVA, DVA] on the joint grid, by step
  swap15y-atm:
    none:
      12M: [-1119629, 485660]
      6M: [-1170271, 478016]
      3M: [-1172139, 476789]
      1M: [-1172938, 475324]
      1D: [-1173296, 474469]
    vm:
      12M: [-24503, 87496]
      6M: [-11182, 14175]
      3M: [-12783, 16186]
      1M: [-13826, 17468]
      1D: [-14569, 18340]
    vm_im:
      12M: [-637, 11953]
      6M: [-25, 114]
      3M: [-25, 114]
      1M: [-25, 114]
      1D: [-33, 164]
  swaption5x10-pay-atm:
    none:
      12M: [-775964, 41357]
      6M: [-815745, 36705]
      3M: [-817396, 36544]
      1M: [-818308, 36418]
      1D: [-819616, 36367]
    vm:
      12M: [-7851, 54319]
      6M: [-7461, 10580]
      3M: [-8002, 11144]
      1M: [-8359, 11508]
      1D: [-8175, 10644]
    vm_im:
      12M: [-136, 9301]
      6M: [-43, 328]
      3M: [-43, 328]
      1M: [-43, 328]
      1D: [-47, 115]

analytic:  # [G2++ strip, SABR strip, Monte Carlo], by step
  swap15y-atm:
    cva:
      12M: [-1091604, -1016082, -1119629]
      6M: [-1157012, -1077346, -1170271]
      3M: [-1147871, -1067726, -1172139]
      1M: [-1152567, -1072231, -1172938]
      1D: [-1156083, -1075398, -1173296]
    dva:
      12M: [454023, 432373, 485660]
      6M: [471340, 449890, 478016]
      3M: [468884, 447358, 476789]
      1M: [468721, 447369, 475324]
      1D: [469562, 448170, 474469]
  swap15y-otm:
    cva:
      12M: [-744144, -698128, -732977]
      6M: [-783485, -735481, -778892]
      3M: [-773913, -725498, -779280]
      1M: [-774432, -726025, -779085]
      1D: [-775955, -727392, -778991]
    dva:
      12M: [788254, 793430, 892169]
      6M: [833226, 840902, 880117]
      3M: [839022, 847065, 882972]
      1M: [846586, 855381, 884382]
      1D: [851479, 860467, 885227]

rmsre_pct: {p: 2.91, p1: 3.62, p2: 3.22, p3: 16.92, p4: 6.10, p5: 18.17, p6: 7.17}

vega:  # method, Black shift, shocks of sigma and eta; shocked price, vega risk
  - [market, 0.01, null, null, 5183980, 4857191]
  - [recalibrated, 0.01, null, null, 5248595, 4982139]
  - [shocked, 0.01, 0.01, 0.01, 5080649, 4920350]
  - [shocked, 0.01, 0.02, 0.02, 5155984, 4917861]
  - [shocked, 0.01, 0.04, 0.04, 5231313, 4915345]
  - [shocked, 0.01, 0.10, 0.10, 5532576, 4905021]
  - [shocked, 0.01, 0.01, 0.04, 5249476, 4914735]
  - [shocked, 0.04, 0.01, 0.04, 5249476, 4992724]
  - [shocked, 0.06, 0.01, 0.04, 5249476, 5016378]
  - [shocked, 0.08, 0.01, 0.04, 5249476, 5021578]
  - [shocked, 0.10, 0.01, 0.04, 5249476, 5024345]

thresholds:  # the 15Y ATM swap's mean [EPE, ENE] in per cent of notional, by threshold
  - {scheme: vm, terms: [vm], means: {0: [0.13, -0.13], 1000000: [0.63, -0.33], 5000000: [2.56, -1.12]}}
  - {scheme: vm_im, terms: [vm], means: {0: [0.00, -0.02], 1000000: [0.04, -0.03], 5000000: [0.91, -0.25]}}
  - {scheme: vm_im, terms: [vm, im], means: {0: [0.00, -0.02], 1000000: [0.14, -0.07], 5000000: [2.46, -0.97]}}

frictions:  # how much [CVA, DVA] of that swap with VM grow, in per cent, when the term is 5 million
  threshold: [770, 280]
  mta: [3600, 280]
