"""Times PyTorch's CSR product for `sparse.rs`: 2048 x 2048, batch 128. Prints milliseconds."""

import sys
import timeit
import warnings

import torch

warnings.simplefilter("ignore")
weights = (torch.randn(2048, 2048) * (torch.rand(2048, 2048) >= float(sys.argv[1]))).to_sparse_csr()
narrow = torch.sparse_csr_tensor(weights.crow_indices().int(), weights.col_indices().int(), weights.values(), weights.shape)
# The input is already transposed, and the faster width of indices counts.
inputs = torch.randn(2048, 128)
print(min(timeit.timeit(lambda matrix=matrix: matrix @ inputs, number=50) for matrix in [weights, weights, narrow, narrow]) * 1e3 / 50)
