"""How a trial, with any parts of a user's in it, reaches a thread or another process."""

import copy
import io
import pickle
import sys
import uuid
import weakref
from collections import ChainMap
from contextlib import ExitStack, suppress
from functools import cached_property
from types import FunctionType, ModuleType
from typing import Any

from .. import _identity, plugins
from .trial import Trial

_here: "weakref.WeakValueDictionary[str, Parcel]" = weakref.WeakValueDictionary()


class Parcel:
    """Gives each worker a trial of its own, since kernels and parts keep state between calls.

    In this process that is a deep copy, for which classes may be local. Another process is sent
    the user's code by value: it need not have the files, and cannot run an older state of them.
    """

    def __init__(self, trial: Trial) -> None:
        self.token, self._trial = uuid.uuid4().hex, trial
        _here[self.token] = self

    def open(self) -> Trial:
        try:
            return copy.deepcopy(self._trial)
        except (TypeError, pickle.PickleError) as error:
            raise self._refusal(error) from error

    def _refusal(self, error: Exception) -> TypeError:
        return TypeError(
            f"each worker needs a copy of the {type(self._trial).__name__} and its parts, but: "
            f"{error}. Give a part as a class, or make such a thing on first use"
        )

    @cached_property
    def _packed(self) -> bytes:
        # The other registered parts go too, since the user's code may ask for them by name.
        others = []
        for registration in plugins.users_parts():
            with suppress(TypeError, ValueError, pickle.PickleError):
                others.append(_dumps(registration))
        try:
            return pickle.dumps((others, _dumps(self._trial)))
        except (TypeError, ValueError, pickle.PickleError) as error:
            raise self._refusal(error) from error

    def check_sendable(self) -> None:
        """Dask's own message for what it cannot send does not name the cause."""
        _ = self._packed

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self.token, self._packed)


class _Sent:
    """A parcel in another process."""

    def __init__(self, token: str, packed: bytes) -> None:
        self.token, self._packed = token, packed

    def open(self) -> Trial:
        others, trial = pickle.loads(self._packed)
        for registration in others:
            with suppress(ImportError):  # if it is needed after all, its name will be missed
                plugins.adopt(*pickle.loads(registration))
        return pickle.loads(trial)


def _arrive(token: str, packed: bytes) -> Parcel | _Sent:
    # A cluster's workers may be our own threads, where unpickling would rewrite the user's classes.
    return _here.get(token) or _Sent(token, packed)


def _dumps(value: Any) -> bytes:
    try:
        return _dumps_by_value(value, all_modules=True)
    except (TypeError, ValueError, pickle.PickleError):
        # A module that holds, say, a C library can still be imported by workers that have it.
        return _dumps_by_value(value, all_modules=False)


def _dumps_by_value(value: Any, all_modules: bool) -> bytes:
    import cloudpickle

    def send_whole(module: ModuleType | None) -> None:
        if module is None or sys.modules.get(module.__name__) is not module:
            return
        name, is_users = module.__name__, not _identity.is_library(module)
        wanted = name.startswith(plugins.MODULE_PREFIX) or (all_modules and is_users)
        if wanted and name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)

    class Pickler(cloudpickle.Pickler):
        dispatch_table: Any = ChainMap(  # noqa: RUF012
            {plugins.Name: lambda name: (plugins.Name, (str(name), name.part))},
            cloudpickle.Pickler.dispatch_table,
        )

        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, ModuleType):
                send_whole(item)
            elif isinstance(item, type | FunctionType):
                send_whole(sys.modules.get(item.__module__))
            return super().reducer_override(item)

    file = io.BytesIO()
    with ExitStack() as stack:
        Pickler(file).dump(value)
    return file.getvalue()
