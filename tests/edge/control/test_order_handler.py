import gc
import queue
import weakref

from stresswave.control.order_handler import OrderHandler
from stresswave.control.orders import Refusal
from stresswave.mqtt.session import Message


def test_a_refusal_and_all_that_it_holds_are_freed_without_the_garbage_collector():
    replies, refusals = queue.SimpleQueue(), weakref.WeakSet()

    class Keys:
        def read(self):
            # Named in the frame that raises it, as in `Pipeline.decline`.
            refusals.add(refusal := Refusal("untrusted", "No."))
            raise refusal

    handler = OrderHandler("pi-1", Keys(), None, None, {}, replies.put)
    gc.disable()
    try:
        handler.take_bundle(Message("stresswave/pi-1/deploy", bytes(1000)))
        assert replies.get(timeout=30)["reason"] == "untrusted"
        assert not refusals
    finally:
        gc.enable()
        handler.close()
