"""Kernels that are started ahead of their work."""

import psutil
import pytest

from sleepbench.report._kernel import Kernels

pytestmark = pytest.mark.end_to_end


def test_one_that_is_never_used_is_ended():
    with Kernels() as kernels:
        manager, started = kernels.start()
        started.result()
        pid = manager.provisioner.pid
        assert psutil.pid_exists(pid)
    assert not psutil.pid_exists(pid)


def test_the_early_one_is_used_once_and_the_next_work_gets_another():
    with Kernels() as kernels:
        early, _ = kernels.start()
        first, second = (kernels.submit(lambda manager: manager).result() for _ in range(2))
    assert first is early
    assert second is not early
    assert [first.has_kernel, second.has_kernel] == [False, False]
