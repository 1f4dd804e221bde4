# Each kind of problem, each dataset that an extra provides, and each peer that pip installs: once.
objective:
  - tightgap[tol=1e-06,max_iter=100]
dataset:
  - sensing[p=128,k=2]
  - gene-expression[source=tissue,reg=0.5]
  - meeg[n_times=2]
  - sparse-recovery[n=20,p=40,k=3,radius=0.8]
  - wavelet-signal[n=20,p=64,radius=0.2]
  - spectra[reg=0.3]
  - brain[resolution=20,n=10]
  - box[side=3,n=10]
  - photograph[size=8]
  - restoration[size=24,strength=0.1]
  - interferometry[size=16,n_antennas=6,n_times=4,k=3,reg=0.2]
  - mri[size=24,n_coils=2,prior=[tv,wavelets]]
  - cortex[level=1,tv=0.02]
  - classes[n=30,p=40,k=3,reg=0.3]
solver: [auto, celer, scikit-learn, lars, liblinear, skglm, glum, mne, nilearn, spgl1, pylops, sigpy, scikit-image, "cvxpy[only=tv]"]
timeout: 1
