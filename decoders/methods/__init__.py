"""mibci's eight decoders, one module or folder each. `decoders.registry` names them."""
