"""What Kafka's errors mean: which of them pass, and how each is told to a user."""

from aiokafka import errors

from ...errors import UnusableInput

PASSING_ERRORS = (OSError, errors.KafkaError)
"""They end one request. `is_worth_a_retry` says whether the same one may work a moment later."""
REFUSALS = (
    errors.ClusterAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.InconsistentGroupProtocolError,
    errors.InvalidConfigurationError,
    errors.InvalidReplicationFactorError,
    errors.InvalidTopicError,
    errors.InvalidTransactionTimeout,
    errors.PolicyViolationError,
    errors.TopicAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
)

_MOMENTARY = (
    errors.BrokerNotAvailableError,
    errors.ConcurrentTransactions,
    errors.OperationNotAttempted,
    errors.ReplicaNotAvailableError,
    errors.UnknownError,
)
_NETWORK_EXCEPTION = 13
_FENCED = (errors.InvalidProducerEpoch.errno, 90)
_LATER_CODES = {
    _NETWORK_EXCEPTION: ("NETWORK_EXCEPTION", True),
    74: ("FENCED_LEADER_EPOCH", True),
    75: ("UNKNOWN_LEADER_EPOCH", True),
    76: ("UNSUPPORTED_COMPRESSION_TYPE", False),
    78: ("OFFSET_NOT_AVAILABLE", True),
    81: ("GROUP_MAX_SIZE_REACHED", False),
    87: ("INVALID_RECORD", False),
    89: ("THROTTLING_QUOTA_EXCEEDED", True),
    90: ("PRODUCER_FENCED", False),
    120: ("TRANSACTION_ABORTABLE", False),
}
"""Those that aiokafka lacks or misnames, and whether they pass."""


class Refused(UnusableInput):
    """Only someone's doing can mend it: a login, a permission or a setting."""


def check(code: int, subject: str) -> None:
    """Raises what a response's error code stands for."""
    if not code:
        return
    kind = errors.for_code(code)
    if kind in REFUSALS:
        raise Refused(f"Kafka refuses {subject}: {kind.message}")
    error = kind(subject)
    if code in _LATER_CODES or kind.errno != code:
        error = errors.BrokerResponseError(subject)
        error.errno = code
        error.message, error.retriable = _LATER_CODES.get(code, (f"error {code}", True))
    raise error


def is_worth_a_retry(error: Exception) -> bool:
    return not isinstance(error, errors.KafkaError) or error.retriable or isinstance(error, _MOMENTARY)


def is_an_answer(error: BaseException) -> bool:
    """Whether a broker was reached."""
    return isinstance(error, errors.KafkaError) and not isinstance(error, errors.KafkaConnectionError)


def cause_of(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, OSError):
        return error.strerror or str(error) or type(error).__name__
    if isinstance(error, errors.BrokerResponseError):
        if error.errno in _FENCED:
            return "this writer was fenced"
        name = error.message if type(error) is errors.BrokerResponseError else type(error).__name__
        return f"{name} for {error.args[0]}" if error.args else name
    return str(error) or type(error).__name__
