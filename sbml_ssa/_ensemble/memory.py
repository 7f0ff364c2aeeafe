"""Refuses a request that cannot fit in memory, before it starts."""

from pathlib import Path

from sbml_ssa._errors import UsageError

_ALWAYS_FITS = 2**27
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    import psutil

    process = psutil.Process()
    available = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        try:  # the container's own usage counts the file cache, which would make way
            available.append(int(Path(path).read_text()) - process.memory_info().rss)
        except (OSError, ValueError):
            continue
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) >= 0:
        available.append(limit - process.memory_info().vms)
    return max(0, min(available))


def require_memory(size: int, what: str, remedy: str) -> None:
    if size > _ALWAYS_FITS and size > 0.9 * (available := available_bytes()):
        raise UsageError(
            f"{what} would take {size / 1e9:,.1f} GB, and {available / 1e9:,.1f} GB are free. {remedy}"
        )
