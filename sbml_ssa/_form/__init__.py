"""The internal form: expression trees and the model made of them."""
