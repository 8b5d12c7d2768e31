import matplotlib
import scipy.linalg  # noqa: F401
from hypothesis import HealthCheck, Phase, settings
from threadpoolctl import threadpool_limits

# The matrices here are small, and threads in the BLAS libraries loaded above would only wait for each other.
threadpool_limits(1)
matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    phases=[Phase.explicit, Phase.generate],
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
