# XVA by threshold, minimum transfer and margin period of risk, under the paper's three set-ups:
#   VM alone                          scheme vm of any sweep
#   VM and IM, frictions on VM only   scheme vm_im of threshold-vm and mta-vm
#   VM and IM, frictions on both      scheme vm_im of threshold-both and mta-both
extends: bench.yaml

studies:
  sweep:
    - id: threshold-vm
      keys: netting_sets.*.csa.vm.threshold
      values: &amounts [0, 1e6, 2e6, 5e6, 1e7, 2e7, 5e7, 1e8]
    - id: threshold-both
      keys: [netting_sets.*.csa.vm.threshold, netting_sets.*.csa.im.threshold]
      values: *amounts
    - id: mta-vm
      keys: netting_sets.*.csa.vm.mta
      values: *amounts
    - id: mta-both
      keys: [netting_sets.*.csa.vm.mta, netting_sets.*.csa.im.mta]
      values: *amounts
    - id: mpor
      keys: netting_sets.*.csa.mpor
      values: [2D, 5D, 10D, 14D, 20D]

# The joint grid misweighs the spike after each payment, whose width is the margin period.
simulation:
  paths: 5000
  step: 1M
  grid: bracketed
